import type { AliasableExpression, Expression } from 'kysely';
import type { BatchOptions, CallOptions, Db, StreamOptions } from './call-types.js';
import type { ServerError } from './errors.js';

/** A select of Drizzle's. */
interface DrizzleQuery<Row> {
  readonly _: { readonly result: readonly Row[] };
  getSQL(): unknown;
  toSQL(): unknown;
}

/** A column or an `sql` of Drizzle's. */
interface DrizzleValue<T> {
  readonly _: { readonly data: T } | { readonly type: T };
  getSQL(): unknown;
}

/**
 * What a table argument accepts: rows in an array, an iterable or an async iterable, or a Kysely or Drizzle query.
 *
 * @example
 * const due: Table<BillRequest> = db.selectFrom('billing.due').select(['customer_id', 'bill_to']);
 */
export type Table<Row> =
  readonly Row[] | Iterable<Row> | AsyncIterable<Row> | Expression<Row> | DrizzleQuery<Row>;

/** What a `numeric` argument takes: its digits in a string, or a `Decimal` of Prisma's or decimal.js's. */
export type Numeric = string | { toDecimalPlaces(...args: never[]): unknown; toString(): string };

/** For generated code: `Base`, with other types for some of its keys. */
export type With<Base, Others> = { [Key in keyof Base]: Key extends keyof Others ? Others[Key] : Base[Key] };

/** The values from which a polymorphic argument's SQL type can be told. */
export type Polymorphic = string | number | bigint | boolean | Date | Uint8Array;

/** An array of any number of dimensions. */
export type Nested<T> = T[] | Nested<T>[];

/** The same, as an input. */
export type ReadonlyNested<T> = readonly T[] | readonly ReadonlyNested<T>[];

/** What comes back for a polymorphic `T`: a `number`, even if the argument was the literal `1`. */
export type Widened<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends bigint
      ? bigint
      : T extends boolean
        ? boolean
        : T;

/** The arguments may be left out when each of them may. */
type Rest<Args, Tail extends unknown[]> =
  Record<string, never> extends Args ? [args?: Args, ...Partial<Tail>] : [args: Args, ...Tail];

/** In a query, any argument may be an expression, but none can be waited for. */
type Composed<Args> = {
  readonly [Key in keyof Args]: AsyncIterable<never> extends Args[Key]
    ? unknown extends Args[Key]
      ? unknown
      : Exclude<Args[Key], AsyncIterable<unknown>>
    : Args[Key] | Expression<Exclude<Args[Key], undefined>> | DrizzleValue<Exclude<Args[Key], undefined>>;
};

interface Wrapper<Failure extends string> {
  /**
   * Whether `error` is one of the failures that the routine declares, or the one named.
   *
   * @example
   * if (priceBills.failed(error, 'no_tariff')) reply(409);
   */
  failed<Name extends Failure = Failure>(error: unknown, name?: Name): error is ServerError<Name>;
}

interface Many<Args, Result> {
  /**
   * Makes many calls in one statement, and gives the result of each, in order. If one fails, none has any effect.
   *
   * @example
   * const [tea, rye] = await priceOf.many(db, [{ wanted: 'tea' }, { wanted: 'rye' }]);
   */
  many(db: Db, calls: readonly Args[], options?: CallOptions): Promise<Result[]>;
}

/** A function that returns a set. `Columns` is what a query sees of each row. */
export interface SetFunction<Args, Row, Failure extends string = never, Columns = Row>
  extends Wrapper<Failure>, Many<Args, Row[]> {
  (db: Db, ...rest: Rest<Args, [options?: CallOptions]>): Promise<Row[]>;
  /**
   * Reads the rows through a cursor, in constant memory.
   *
   * @example
   * for await (const bill of priceBills.stream(db, { requests })) print(bill);
   */
  stream(db: Db, ...rest: Rest<Args, [options?: StreamOptions]>): AsyncGenerator<Row, void, undefined>;
  /**
   * Splits a table argument over several calls in one transaction, and joins their rows.
   *
   * @example
   * await priceBills.batched(db, { requests: readRequests(file) }, { size: 50_000 });
   */
  batched(db: Db, args: Args, options: BatchOptions<keyof Args>): Promise<Row[]>;
  /**
   * The call as a table in a Kysely query, or in Drizzle's `sql`.
   *
   * @example
   * db.selectFrom(priceBills.from({ requests }).as('b')).select('b.amount');
   */
  from(...args: Rest<Composed<Args>, []>): AliasableExpression<Columns>;
}

/** A procedure, whose result holds its outputs. */
export interface Procedure<Args, Result, Failure extends string = never> extends Wrapper<Failure> {
  (db: Db, ...rest: Rest<Args, [options?: CallOptions]>): Promise<Result>;
  /**
   * Splits a table argument over several calls in one transaction, and gives the result of each.
   *
   * @example
   * await billCustomers.batched(db, { requests: readRequests(file) }, { size: 50_000 });
   */
  batched(db: Db, args: Args, options: BatchOptions<keyof Args>): Promise<Result[]>;
}

/** A function that returns one value, or nothing. */
export interface ValueFunction<Args, Result, Failure extends string = never>
  extends Procedure<Args, Result, Failure>, Many<Args, Result> {
  /**
   * The call as a value in a Kysely query, or in Drizzle's `sql`.
   *
   * @example
   * db.selectFrom('plan').select((eb) => dailyRate.expr({ monthly: eb.ref('price'), day }).as('rate'));
   */
  expr(...args: Rest<Composed<Args>, []>): AliasableExpression<Result>;
}

/** A function that returns one row, which a query can also use as a table. */
export interface RowFunction<Args, Result, Failure extends string = never>
  extends Procedure<Args, Result, Failure>, Many<Args, Result> {
  /**
   * The call as a table of one row in a Kysely query, or in Drizzle's `sql`.
   *
   * @example
   * db.selectFrom('usage').innerJoinLateral((eb) => prorate.from({ ... }).as('p'), (join) => join.onTrue());
   */
  from(...args: Rest<Composed<Args>, []>): AliasableExpression<Result>;
}

/** A wrapper whose call is generic, and whose other members take any polymorphic value. */
export type Generic<Call, Members> = Call & Pick<Members, keyof Members>;

export interface MaterializedView {
  /**
   * Runs its query again. `concurrently` lets readers go on meanwhile, and needs a `unique` key.
   *
   * @example
   * await totals.refresh(db, { concurrently: true });
   */
  refresh(db: Db, options?: CallOptions & { readonly concurrently?: boolean | undefined }): Promise<void>;
}

/** What every call takes besides its arguments. It imports nothing, so a service's compiler reads none of our insides. */

/** A Kysely instance or transaction. */
interface KyselyDb {
  readonly isTransaction: boolean;
  selectFrom(...args: never[]): unknown;
}

/** A `pg` Pool, Client or PoolClient. */
interface PgDb {
  query(...args: never[]): unknown;
  connect(...args: never[]): unknown;
}

/** A PGlite, or one of its transactions. */
interface PGliteDb {
  query(...args: never[]): unknown;
  exec(...args: never[]): unknown;
}

/** The `sql` of postgres.js or of Bun, or one of its transactions. */
interface SqlDb {
  unsafe(...args: never[]): unknown;
  file(...args: never[]): unknown;
}

/** A Drizzle database or transaction for PostgreSQL. */
interface DrizzleDb {
  select(...args: never[]): unknown;
  refreshMaterializedView(...args: never[]): unknown;
}

/** A Prisma client or transaction. */
interface PrismaDb {
  $queryRawUnsafe(...args: never[]): unknown;
}

/** What `adapt` returns. */
export interface Adapted {
  readonly isAdapted: true;
}

/**
 * What a wrapper runs on: Kysely, `pg`, PGlite, postgres.js, Bun's SQL, Drizzle or Prisma, a transaction of any of them,
 * or what `adapt` makes of another client.
 *
 * @example
 * const closeMonth = (db: Db, day: string) => billCustomers(db, { requests: dueOn(day) });
 */
export type Db = KyselyDb | PgDb | PGliteDb | SqlDb | DrizzleDb | PrismaDb | Adapted;

type Rows = PromiseLike<readonly (readonly unknown[])[]>;

/**
 * Runs one statement, whose parameters are `$1`, `$2` and so on, and gives each row as an array.
 * Every value and every column is of the type `text`, and must stay a string or null.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- so that they can be passed on to any client
export type AdapterQuery<Running extends Rows = Rows> = (text: string, values: any[]) => Running;

/** What the server says in an error. `code` is the SQLSTATE. */
export interface ServerFields {
  readonly code: string;
  readonly message: string;
  readonly severity?: string | undefined;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
  readonly constraint?: string | undefined;
  readonly where?: string | undefined;
  readonly position?: string | undefined;
  readonly routine?: string | undefined;
}

/**
 * How to work a client. Only `query` is needed; a call that needs a part which is missing is refused.
 *
 * @example
 * adapt({ query: queryOn(client), transaction: (work) => client.transaction((tx) => work(queryOn(tx))) });
 */
export interface Adapter<Running extends Rows = Rows> {
  readonly query: AdapterQuery<Running>;
  /** Whether the client sends a `Uint8Array` as a binary parameter of any type. Large sets then go that way. */
  readonly binary?: boolean | undefined;
  /** Whether `query` runs inside a transaction of the application's. */
  readonly isTransaction?: boolean | undefined;
  /** Runs `work` in a new transaction, which commits unless that throws. */
  readonly transaction?: (<T>(work: (query: AdapterQuery<Running>) => Promise<T>) => Promise<T>) | undefined;
  /** Runs `work` on one connection, outside any transaction. Only a procedure that commits needs it. */
  readonly connection?: (<T>(work: (query: AdapterQuery<Running>) => Promise<T>) => Promise<T>) | undefined;
  /** Cancels a statement on the server, given what `query` returned for it. It may be called again. */
  readonly cancel?: ((running: Running) => unknown) | undefined;
  /** Reads an error that came from the server, unless such errors have `code` and `severity` as those of `pg` do. */
  readonly serverError?: ((thrown: unknown) => ServerFields | undefined) | undefined;
}

/**
 * What `RAISE NOTICE` and its kin send.
 *
 * @example
 * const onNotice = ({ severity, message }: Notice) => log.info({ severity }, message);
 */
export interface Notice {
  readonly severity: string;
  readonly code: string;
  readonly message: string;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
}

/**
 * The last argument of every call.
 *
 * @example
 * await priceBills(db, { requests }, { signal: request.signal, timeout: 2000 });
 */
export interface CallOptions {
  /** Cancels the statement on the server when it fires. */
  readonly signal?: AbortSignal | undefined;
  /** Cancels it after this many milliseconds, counted from the start of the call. */
  readonly timeout?: number | undefined;
  /**
   * For a `signal` on a connection that cannot cancel its own statements, such as a transaction of Kysely's own dialect:
   * a pool on the same database, through which the request goes.
   */
  readonly cancelWith?: Db | undefined;
  /** Runs the call as this role, of which the connection's user must be a member. */
  readonly role?: string | undefined;
  /** Settings that hold for this call only: `{ 'app.tenant': '7' }`. */
  readonly settings?: Readonly<Record<string, string>> | undefined;
  /** `false` has the server plan this call for its own arguments, and keep no statement for it. */
  readonly prepare?: boolean | undefined;
  /** Told of each notice and warning that the call raises. */
  readonly onNotice?: ((notice: Notice) => void) | undefined;
}

/**
 * The last argument of `.stream()`.
 *
 * @example
 * for await (const line of statementLines.stream(db, { year }, { size: 100 })) write(line);
 */
export interface StreamOptions extends CallOptions {
  /** How many rows to fetch at a time; 500 unless set. */
  readonly size?: number | undefined;
}

/**
 * The last argument of `.batched()`.
 *
 * @example
 * await billCustomers.batched(db, { requests: readRequests(file) }, { size: 50_000 });
 */
export interface BatchOptions<Argument = string> extends CallOptions {
  /** The most rows that one call is given. */
  readonly size: number;
  /** Which table argument to split, where there are several. The others go whole with every call. */
  readonly argument?: Argument | undefined;
}

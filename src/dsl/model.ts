import type { Compilable, Kysely, OperationNodeSource, RawBuilder } from 'kysely';
import type { ScalarName } from '../runtime/shapes.js';
import type { Nested } from '../runtime/wrapper-types.js';
import { hasBrand, type Branded } from './site.js';

/** The frozen plain data that the DSL's functions return. */

/** A piece of SQL: a body, a query, or a fragment to interpolate. */
export type Sql = Branded<'sql'> &
  (
    | {
        readonly kind: 'template';
        readonly language: 'sql' | 'plpgsql' | 'atomic';
        readonly pieces: readonly string[];
        readonly values: readonly unknown[];
        /** A file that holds the text, in place of `pieces`, as its path was written. */
        readonly file?: string;
      }
    | { readonly kind: 'raw'; readonly text: string }
    | { readonly kind: 'id'; readonly parts: readonly string[] }
    | { readonly kind: 'rowOf' | 'tableOf'; readonly type: RowName; readonly source: string }
  );

/** A row type, a view, or the name of a table, view or composite type. */
export type RowName =
  RowTypeDeclaration | Declared<'view' | 'writableView' | 'materializedView', object> | string;

export type Columns = Readonly<Record<string, Type>>;

export type TypeNode =
  | { readonly kind: 'scalar'; readonly name: ScalarName; readonly modifiers: readonly number[] }
  | { readonly kind: 'named'; readonly type: EnumDeclaration | DomainDeclaration | string }
  | {
      readonly kind: 'row' | 'table' | 'cursor';
      readonly of: RowName | Columns;
      readonly overrides?: Columns;
    }
  | { readonly kind: 'array' | 'setOf'; readonly of: Type; readonly options?: { readonly dimensions: 'any' } }
  | { readonly kind: 'inferred'; readonly overrides: Columns }
  | { readonly kind: 'trigger' };

/** A default may be written in any form that the `types` option allows. */
type Loose<Value> = Value extends bigint
  ? bigint | number | string
  : Value extends Date
    ? Date | string
    : Value extends (infer Item)[]
      ? readonly Loose<Item>[]
      : Value;

/** A SQL type. `Value` is what it is in TypeScript. */
export interface Type<Value = unknown> extends Branded<'type'> {
  readonly node: TypeNode;
  readonly isNullable: boolean;
  readonly isVariadic: boolean;
  readonly defaultTo?: { readonly value: unknown };
  /** Never set; it carries the type. */
  readonly value?: Value;
  /** Allows NULL. `t.text().nullable().array()` has nullable elements; `t.text().array().nullable()` is nullable itself. */
  nullable(): Type<Value | null>;
  /** An array of this type. Once more for each further dimension. */
  array(): Type<Value[]>;
  /** An array with any number of dimensions, as PostgreSQL allows in every array. */
  array(options: { readonly dimensions: 'any' }): Type<Nested<Value>>;
  /** Lets callers leave the argument out: `t.numeric().default('0')`, `` t.date().default(sql`current_date`) ``. */
  default(value: Loose<Value> | Sql): Type<Value>;
  /** Makes the last argument VARIADIC. Wrappers take it as an array. */
  variadic(): Type<Value extends unknown[] ? Value : Value[]>;
}

export type ValueOf<T> = T extends { readonly value?: infer Value } ? Value : never;
export type RowOf<C extends Columns> = { -readonly [Name in keyof C]: ValueOf<C[Name]> };

/**
 * A body or a query written with Kysely's builder. Annotate `db` as `Kysely<Database>`.
 * A table argument is a table expression: `db.selectFrom(args.requests.as('r'))`.
 */
export type Builder<Args extends Columns = Columns> = (
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Kysely<Database> must be accepted for any Database
  db: Kysely<any>,
  args: { readonly [Name in keyof Args]: RawBuilder<ValueOf<Args[Name]>> },
) => Compilable & OperationNodeSource;

export interface RowTypeOptions<Column = string> {
  /** Wrappers refuse a set in which two rows have the same values here. */
  readonly primaryKey?: readonly Column[];
  /** One key, or several. As in SQL, a key that holds a NULL equals no other. */
  readonly unique?: readonly Column[] | readonly (readonly Column[])[];
}

/** The keys of a `unique` option, whether it gives one or several. */
export const uniqueKeys = (unique: RowTypeOptions['unique'] = []): readonly (readonly string[])[] =>
  (typeof unique[0] === 'string' ? [unique] : unique) as readonly (readonly string[])[];

/** What a routine that is not declared directly, such as a trigger's, can be told too. */
export interface BodyOptions {
  /** `'definer'` runs with the owner's rights, and pins `search_path` unless `settings` has one. */
  readonly security?: 'definer' | 'invoker';
  /** Settings that hold while the routine runs, and are restored when it ends. `null` leaves one as the caller has it. */
  readonly settings?: Readonly<Record<string, string | number | boolean | null>>;
  /** SQLSTATEs by name. A PL/pgSQL body has each as a constant: `raise 'no tariff' using errcode = no_tariff`. */
  readonly errors?: Readonly<Record<string, string>>;
  /** `false` leaves the body unchecked. */
  readonly check?: boolean;
}

export interface Declared<Kind extends string, Options> extends Branded<'declaration'> {
  readonly kind: Kind;
  readonly name: string;
  readonly options: Options;
}

export interface EnumDeclaration<Label extends string = string> extends Branded<'declaration'> {
  readonly kind: 'enumType';
  readonly name: string;
  readonly labels: readonly Label[];
}

export interface DomainOptions<Value = unknown> {
  /** A condition on `value`; or several, by the names of their constraints. */
  readonly check?: Sql | Readonly<Record<string, Sql>>;
  readonly default?: Loose<Value> | Sql;
  /** Refuses NULL wherever the domain is used, even in a variable. A NOT NULL on the column is usually better. */
  readonly notNull?: boolean;
}

export interface DomainDeclaration<Value = unknown> extends Declared<'domain', DomainOptions> {
  readonly base: Type<Value>;
}

export interface RowTypeDeclaration<C extends Columns = Columns> extends Declared<'rowType', RowTypeOptions> {
  readonly columns: C;
}

export const isType = (value: unknown): value is Type => hasBrand(value, 'type');
export const isSql = (value: unknown): value is Sql => hasBrand(value, 'sql');

export function isRowName(source: RowName | Columns): source is RowName {
  return typeof source === 'string' || hasBrand(source, 'declaration');
}

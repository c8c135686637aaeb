import type { ScalarName } from '../runtime/shapes.js';
import type {
  Columns,
  DomainDeclaration,
  EnumDeclaration,
  RowName,
  RowOf,
  RowTypeDeclaration,
  Type,
  TypeNode,
} from './model.js';
import { BRAND, siteOfCall, type Site } from './site.js';

type Data = Pick<Type, 'node' | 'site' | 'isNullable' | 'isVariadic' | 'defaultTo'>;

const isArray = (node: TypeNode): boolean =>
  node.kind === 'array' ||
  (node.kind === 'named' && (node.type === 'anyarray' || node.type === 'anycompatiblearray'));

function make<Value>(data: Data): Type<Value> {
  const asArray = (options?: { readonly dimensions: 'any' }): Data => ({
    ...data,
    node: { kind: 'array', of: make({ ...data, isVariadic: false, defaultTo: undefined }), options },
    isNullable: false,
  });
  const type: Type<Value> = {
    [BRAND]: 'type',
    ...data,
    nullable: () => make({ ...data, isNullable: true }),
    array: (options?: { readonly dimensions: 'any' }) => make<never>(asArray(options)),
    default: (value) => make({ ...data, defaultTo: { value } }),
    variadic: () => make({ ...(isArray(data.node) ? data : asArray()), isVariadic: true }),
  };
  return Object.freeze(type);
}

function fresh<Value>(site: Site, node: TypeNode): Type<Value> {
  return make({ node: Object.freeze(node), site, isNullable: false, isVariadic: false });
}

type Constructor<Value, Modifiers extends unknown[]> = (...modifiers: Modifiers) => Type<Value>;

function scalar<Value, Modifiers extends (number | undefined)[] = []>(
  name: ScalarName,
): Constructor<Value, Modifiers> {
  return function construct(...given) {
    return fresh(siteOfCall(construct), {
      kind: 'scalar',
      name,
      modifiers: given.filter((n) => n !== undefined),
    });
  };
}

type RowValue<Source> =
  Source extends RowTypeDeclaration<infer C>
    ? RowOf<C>
    : Source extends RowName
      ? Record<string, unknown>
      : Source extends Columns
        ? RowOf<Source>
        : never;

/** The generator reads `T` from the source. */
function json<T = unknown>(): Type<T> {
  return fresh(siteOfCall(json), { kind: 'scalar', name: 'json', modifiers: [] });
}

function jsonb<T = unknown>(): Type<T> {
  return fresh(siteOfCall(jsonb), { kind: 'scalar', name: 'jsonb', modifiers: [] });
}

function named<Value>(type: DomainDeclaration<Value>): Type<Value>;
function named<Label extends string = string>(type: EnumDeclaration<Label> | string): Type<Label>;
function named(type: DomainDeclaration | EnumDeclaration | string): Type {
  return fresh(siteOfCall(named), { kind: 'named', type });
}

function row<Source extends RowName | Columns>(of: Source, overrides?: Columns): Type<RowValue<Source>> {
  return fresh(siteOfCall(row), { kind: 'row', of, overrides });
}

function table<Source extends RowName | Columns>(
  of: Source,
  overrides?: Columns,
): Type<RowValue<Source>> & { default(rows: readonly []): Type<RowValue<Source>> } {
  return fresh(siteOfCall(table), { kind: 'table', of, overrides }) as ReturnType<typeof table<Source>>;
}

function cursor<Source extends RowName | Columns>(of: Source): Type<RowValue<Source>[]> {
  return fresh(siteOfCall(cursor), { kind: 'cursor', of });
}

function setOf<Value>(of: Type<Value>): Type<Value[]> {
  return fresh(siteOfCall(setOf), { kind: 'setOf', of });
}

function inferred(overrides: Columns = {}): Type {
  return fresh(siteOfCall(inferred), { kind: 'inferred', overrides });
}

function trigger(): Type<never> {
  return fresh(siteOfCall(trigger), { kind: 'trigger' });
}

/**
 * The SQL types. Each is non-null until marked `.nullable()`.
 *
 * @example
 * args: { requests: t.table(billRequest), note: t.text().nullable(), discount: t.numeric().default('0') }
 */
export const t = Object.freeze({
  bool: scalar<boolean>('bool'),
  int2: scalar<number>('int2'),
  int4: scalar<number>('int4'),
  int8: scalar<bigint>('int8'),
  float4: scalar<number>('float4'),
  float8: scalar<number>('float8'),
  numeric: scalar<string, [precision?: number, scale?: number]>('numeric'),
  text: scalar<string>('text'),
  varchar: scalar<string, [length?: number]>('varchar'),
  char: scalar<string, [length: number]>('bpchar'),
  uuid: scalar<string>('uuid'),
  date: scalar<string>('date'),
  time: scalar<string>('time'),
  timestamp: scalar<string>('timestamp'),
  timestamptz: scalar<Date>('timestamptz'),
  interval: scalar<string>('interval'),
  bytea: scalar<Uint8Array>('bytea'),
  /** `T` is carried into the generated code. */
  json,
  /** `T` is carried into the generated code. */
  jsonb,
  /** An enum or domain declaration, or the name of any type: a domain, a range, an extension's, or a polymorphic one. */
  named,
  /**
   * One row of a row type, table or view. Inline columns as a result are OUT parameters. `overrides` say
   * otherwise of some columns, here only: `t.row('person', { id: t.int4().nullable() })`.
   */
  row,
  /** A set of rows: `type[]` as an argument, `SETOF` or `TABLE` as a result. It takes overrides as `t.row()` does. */
  table,
  /** A result set among a procedure's outputs. The body opens it; the wrapper gives an array. */
  cursor,
  /** A set of single values, as a result. */
  setOf,
  /** A `TABLE` result worked out from a SQL body. `overrides` refine some columns: `{ total: t.numeric() }`. */
  inferred,
  /** The result of a function that triggers share. */
  trigger,
});

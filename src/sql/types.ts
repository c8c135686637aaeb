import { showName, type Name } from './names.js';
import { ident, qualified } from './quote.js';

/** A type as SQL refers to it. */
export interface TypeRef {
  readonly name: Name;
  /** What follows the name: `(10,2)`. */
  readonly modifier?: string | undefined;
  readonly array?: boolean | undefined;
}

export const builtin = (name: string): TypeRef => ({ name: ['pg_catalog', name] });

export function isBuiltin({ name, array }: TypeRef, ...names: string[]): boolean {
  return name[0] === 'pg_catalog' && !array && (names.length === 0 || names.includes(name[1]));
}

/** The names that people know, where they differ from the catalog's or are keywords. */
export const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ['bool', 'boolean'],
  ['int2', 'smallint'],
  ['int4', 'integer'],
  ['int8', 'bigint'],
  ['float4', 'real'],
  ['float8', 'double precision'],
  ...['numeric', 'varchar', 'time', 'timestamp', 'interval', 'json'].map((name) => [name, name] as const),
]);

function spell(
  { name, modifier }: TypeRef,
  part: (name: string) => string,
  whole: (name: Name) => string,
): string {
  if (name[0] !== 'pg_catalog') return whole(name);
  // Without a length, the keywords CHAR and BIT mean a length of 1.
  if (modifier && (name[1] === 'bpchar' || name[1] === 'bit')) return name[1] === 'bit' ? 'bit' : 'char';
  return SPELLINGS.get(name[1]) ?? part(name[1]);
}

export function typeSql(type: TypeRef): string {
  return `${spell(type, ident, qualified)}${type.modifier ?? ''}${type.array ? '[]' : ''}`;
}

/** What tells one type from another in a signature, where PostgreSQL keeps no modifier. */
export function typeKey({ name, array }: TypeRef): string {
  return `${spell({ name }, (part) => part, showName)}${array ? '[]' : ''}`;
}

/** The numbers in a modifier: `(10,2)` gives 10 and 2. */
export function modifierNumbers({ modifier = '' }: TypeRef): number[] {
  return (modifier.match(/-?\d+/g) ?? []).map(Number);
}

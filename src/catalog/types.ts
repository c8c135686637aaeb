import type { Connection } from '../database/connection.js';
import type { TypeInfo } from '../objects/catalog.js';
import {
  ENUM_LABELS,
  formattedIfModified,
  modifierIn,
  USER_SCHEMA,
  type TypeOf,
} from '../objects/shared/catalog-sql.js';
import { showName, type Name } from '../sql/names.js';
import { builtin, type TypeRef } from '../sql/types.js';

interface RawType {
  readonly oid: number;
  readonly array: number;
  readonly name: Name;
  readonly kind: 'b' | 'c' | 'd' | 'e' | 'p' | 'r' | 'm';
  readonly delimiter: string;
  readonly base: number;
  readonly formatted: string | null;
  readonly shunsNull: boolean;
  readonly isUsers: boolean;
  readonly labels: readonly string[] | null;
}

const QUERY = `
  select t.oid::int8, t.typarray::int8 as "array", array[n.nspname, t.typname] as name, t.typtype as kind,
    t.typdelim as delimiter, t.typbasetype::int8 as base,
    ${formattedIfModified('t.typbasetype', 't.typtypmod')} as formatted,
    t.typtype = 'd' and (t.typnotnull or t.typdefaultbin is not null or exists (
      select from pg_constraint where contypid = t.oid and pg_get_constraintdef(oid) ~ 'VALUE IS NOT NULL')) as "shunsNull",
    ${USER_SCHEMA} as "isUsers", case when t.typtype = 'e' then ${ENUM_LABELS} end as labels
  from pg_type t join pg_namespace n on n.oid = t.typnamespace
  where t.oid not in (select typarray from pg_type) and n.nspname !~ '^pg_(temp|toast)'`;

export interface Types {
  readonly byName: Map<string, TypeInfo>;
  readonly byOid: Map<number, TypeRef>;
  readonly typeOf: TypeOf;
}

function infoOf(
  { name, kind, isUsers, labels, base, formatted, delimiter, shunsNull }: RawType,
  typeOf: TypeOf,
): TypeInfo {
  if (kind === 'e') return { name, kind: 'enum', labels: labels ?? [] };
  if (kind === 'd') return { name, kind: 'domain', base: typeOf(base, formatted), shunsNull };
  if (kind === 'c' && isUsers) return { name, kind: 'row' };
  return kind === 'p' ? { name, kind: 'pseudo' } : { name, kind: 'other', delimiter };
}

export async function readTypes(connection: Connection): Promise<Types> {
  const raw = await connection.json<RawType>(QUERY);
  const byOid = new Map<number, TypeRef>();
  for (const { oid, array, name } of raw) {
    byOid.set(oid, { name });
    if (array !== 0) byOid.set(array, { name, array: true });
  }
  const typeOf: TypeOf = (oid, formatted) => {
    const type = byOid.get(oid) ?? builtin('unknown');
    return formatted ? { ...type, modifier: modifierIn(formatted) } : type;
  };
  return {
    byOid,
    typeOf,
    byName: new Map(raw.map((type) => [showName(type.name), infoOf(type, typeOf)])),
  };
}

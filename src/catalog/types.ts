import type { Connection } from '../database/connection.js';
import { showName, type Name } from '../sql/names.js';
import { builtin, type TypeRef } from '../sql/types.js';
import {
  commentJoin,
  formattedIfModified,
  grantsOf,
  inExtension,
  modifierIn,
  USER_SCHEMA,
  type RawGrants,
  type TypeOf,
} from '../objects/shared/catalog-sql.js';
import type { TypeInfo } from '../objects/catalog.js';

export interface RawType {
  readonly oid: number;
  readonly array: number;
  readonly name: Name;
  readonly kind: 'b' | 'c' | 'd' | 'e' | 'p' | 'r' | 'm';
  readonly delimiter: string;
  readonly relation: number;
  readonly base: number;
  readonly formatted: string | null;
  readonly shunsNull: boolean;
  /** Only for enums and composite types. */
  readonly detail: {
    labels: string[];
    comment: string | null;
    owner: string;
    grants: RawGrants;
    inExtension: boolean;
  } | null;
}

const QUERY = `
  select t.oid::int8, t.typarray::int8 as "array", array[n.nspname, t.typname] as name, t.typtype as kind,
    t.typdelim as delimiter, t.typrelid::int8 as relation, t.typbasetype::int8 as base,
    ${formattedIfModified('t.typbasetype', 't.typtypmod')} as formatted,
    t.typtype = 'd' and (t.typnotnull or t.typdefaultbin is not null or exists (
      select from pg_constraint where contypid = t.oid and pg_get_constraintdef(oid) ~ 'VALUE IS NOT NULL')) as "shunsNull",
    case when t.typtype in ('e', 'c') and ${USER_SCHEMA} then json_build_object(
      'labels', array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder),
      'comment', (select description from (select) as one ${commentJoin('pg_type', 't.oid')}),
      'owner', pg_get_userbyid(t.typowner), 'grants', ${grantsOf('t.typacl', 't.typowner')},
      'inExtension', ${inExtension('pg_type', 't.oid')}) end as detail
  from pg_type t join pg_namespace n on n.oid = t.typnamespace
  where t.oid not in (select typarray from pg_type) and n.nspname !~ '^pg_(temp|toast)'`;

export interface Types {
  readonly raw: readonly RawType[];
  readonly byName: Map<string, TypeInfo>;
  readonly byOid: Map<number, TypeRef>;
  readonly typeOf: TypeOf;
}

function infoOf(
  { name, kind, detail, base, formatted, delimiter, shunsNull }: RawType,
  typeOf: TypeOf,
): TypeInfo {
  if (kind === 'e') return { name, kind: 'enum', labels: detail?.labels ?? [] };
  if (kind === 'd') return { name, kind: 'domain', base: typeOf(base, formatted), shunsNull };
  if (kind === 'c' && detail) return { name, kind: 'row' };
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
    raw,
    byOid,
    typeOf,
    byName: new Map(raw.map((type) => [showName(type.name), infoOf(type, typeOf)])),
  };
}

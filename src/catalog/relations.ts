import type { CatalogReader, Column, ForeignKey, Relation, Write } from '../objects/catalog.js';
import {
  commentJoin,
  formattedIfModified,
  inExtension,
  USER_SCHEMA,
  type TypeOf,
} from '../objects/shared/catalog-sql.js';
import { escapeLineEnds } from '../sql/line-ends.js';
import type { Name } from '../sql/names.js';

interface RawColumn {
  readonly name: string;
  readonly type: number;
  readonly formatted?: string;
  readonly collation?: Name;
  readonly notNull: boolean;
  readonly default?: string;
  readonly typeDefault?: string;
  readonly identity: '' | 'a' | 'd';
  readonly generated: boolean;
  readonly writable: boolean;
  readonly comment?: string;
}

interface RawRelation {
  readonly oid: number;
  readonly name: Name;
  readonly kind: Relation['kind'];
  readonly comment: string | null;
  readonly inExtension: boolean;
  readonly columns: readonly RawColumn[];
  readonly keys: readonly { primary: boolean; columns: string[] }[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly updatable: number;
}

const columnNames = (relation: string, numbers: string): string =>
  `array(select attname from unnest(${numbers}) with ordinality as k (n, i) join pg_attribute on attrelid = ${relation} and attnum = k.n order by k.i)`;

const QUERY = `
  select c.oid::int8, array[n.nspname, c.relname] as name, d.description as comment,
    case when c.relispartition then 'partition' when c.relkind = 'v' then 'view' when c.relkind = 'm' then 'materialized view'
      when c.relkind = 'c' then 'composite' else 'table' end as kind,
    ${inExtension('pg_class', 'c.oid')} as "inExtension",
    case c.relkind when 'v' then pg_relation_is_updatable(c.oid, false) when 'm' then 0 else 28 end as updatable,
    array(
      select json_strip_nulls(json_build_object(
        'name', a.attname, 'type', a.atttypid::int8, 'formatted', ${formattedIfModified('a.atttypid', 'a.atttypmod')},
        'collation', case when a.attcollation <> t.typcollation then (
          select array[nspname, collname] from pg_collation l join pg_namespace s on s.oid = l.collnamespace where l.oid = a.attcollation) end,
        'notNull', a.attnotnull or (t.typnotnull and c.relkind in ('r', 'p')),
        'default', case when a.atthasdef and a.attgenerated = '' then (
          select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = c.oid and adnum = a.attnum) end,
        'typeDefault', pg_get_expr(t.typdefaultbin, 0), 'identity', a.attidentity, 'generated', a.attgenerated <> '',
        'writable', c.relkind <> 'v' or pg_column_is_updatable(c.oid, a.attnum, false),
        'comment', d.description))
      from pg_attribute a join pg_type t on t.oid = a.atttypid ${commentJoin('pg_class', 'c.oid', 'a.attnum')}
      where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped order by a.attnum) as columns,
    array(
      select json_build_object('primary', indisprimary, 'columns', ${columnNames('c.oid', '(indkey::int2[])[:indnkeyatts - 1]')})
      from pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null
      order by indexrelid::regclass::text) as keys,
    array(
      select json_build_object('name', conname, 'columns', ${columnNames('c.oid', 'conkey')},
        'table', array[s.nspname, f.relname], 'references', ${columnNames('f.oid', 'confkey')})
      from pg_constraint join pg_class f on f.oid = confrelid join pg_namespace s on s.oid = f.relnamespace
      where conrelid = c.oid and contype = 'f' and conparentid = 0 order by conname) as "foreignKeys"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace ${commentJoin('pg_class', 'c.oid')}
  where c.relkind in ('r', 'p', 'f', 'v', 'm', 'c') and ${USER_SCHEMA}`;

const WRITE_BITS: readonly (readonly [Write, number])[] = [
  ['insert', 8],
  ['update', 4],
  ['delete', 16],
];

function toColumn(raw: RawColumn, typeOf: TypeOf): Column {
  const { name, collation, notNull, generated, writable, comment } = raw;
  const identity = ({ a: 'always', d: 'by default', '': undefined } as const)[raw.identity];
  const hasDefault = raw.default !== undefined || raw.typeDefault !== undefined;
  return {
    name,
    type: typeOf(raw.type, raw.formatted),
    collation,
    notNull,
    default: raw.default && escapeLineEnds(raw.default),
    domainDefault: raw.typeDefault && escapeLineEnds(raw.typeDefault),
    hasDefault,
    identity,
    generated,
    writable,
    comment,
  };
}

/** Every table, view and composite type of the users', by OID. */
export async function readRelations({
  json,
  typeOf,
}: Omit<CatalogReader, 'relations'>): Promise<Map<number, Relation>> {
  const toRelation = (raw: RawRelation): Relation => ({
    name: raw.name,
    kind: raw.kind,
    columns: raw.columns.map((column) => toColumn(column, typeOf)),
    primaryKey: raw.keys.find(({ primary }) => primary)?.columns,
    uniqueKeys: raw.keys.map(({ columns }) => columns),
    foreignKeys: raw.foreignKeys,
    writes: WRITE_BITS.filter(([, bit]) => raw.updatable & bit).map(([write]) => write),
    comment: raw.comment ?? undefined,
    inExtension: raw.inExtension,
  });
  return new Map((await json<RawRelation>(QUERY)).map((raw) => [raw.oid, toRelation(raw)]));
}

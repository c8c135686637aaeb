import type { Connection } from '../database/connection.js';
import type { ByColumn, ColumnDefinition, ViewDefinition } from '../objects/model.js';
import { sortGrants } from '../sql/grants.js';
import { escapeLineEnds, printedStatement } from '../sql/line-ends.js';
import type { Name } from '../sql/names.js';
import {
  commentJoin,
  formattedIfModified,
  grantsOf,
  inExtension,
  toGrants,
  USER_SCHEMA,
  type RawGrants,
  type TypeOf,
} from '../objects/shared/catalog-sql.js';
import type { Column, ForeignKey, Relation, Write } from '../objects/catalog.js';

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
  readonly grants?: RawGrants;
}

interface RawRelation {
  readonly oid: number;
  readonly name: Name;
  readonly kind: Relation['kind'];
  readonly owner: string;
  readonly comment: string | null;
  readonly inExtension: boolean;
  readonly columns: readonly RawColumn[];
  readonly keys: readonly { primary: boolean; columns: string[] }[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly updatable: number;
  readonly view: { query: string; options: string[] | null; grants: RawGrants; rules: string[] } | null;
}

const columnNames = (relation: string, numbers: string): string =>
  `array(select attname from unnest(${numbers}) with ordinality as k (n, i) join pg_attribute on attrelid = ${relation} and attnum = k.n order by k.i)`;

const QUERY = `
  select c.oid::int8, array[n.nspname, c.relname] as name, pg_get_userbyid(c.relowner) as owner, d.description as comment,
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
        'comment', d.description, 'grants', ${grantsOf('a.attacl', 'c.relowner')}))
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
      where conrelid = c.oid and contype = 'f' and conparentid = 0 order by conname) as "foreignKeys",
    case when c.relkind = 'v' then json_build_object(
      'query', pg_get_viewdef(c.oid), 'options', c.reloptions, 'grants', ${grantsOf('c.relacl', 'c.relowner')},
      'rules', array(select pg_get_ruledef(oid) from pg_rewrite where ev_class = c.oid and rulename <> '_RETURN' order by rulename)) end as view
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

export const plainColumns = ({ columns }: Relation): ColumnDefinition[] =>
  columns.map(({ name, type, collation }) => ({ name, type, collation }));

export function byColumn({ columns }: Relation, part: 'default' | 'comment'): ByColumn {
  return columns.flatMap((column) =>
    column[part] === undefined ? [] : [[column.name, column[part]] as const],
  );
}

function toView(raw: RawRelation, relation: Relation): ViewDefinition | undefined {
  if (!raw.view || raw.inExtension) return undefined;
  const options = new Map(
    raw.view.options?.map((option) => option.toLowerCase().split('=') as [string, string]),
  );
  const isOn = (option: string): boolean => /^(?:t|y|on|1)/.test(options.get(option) ?? '');
  return {
    kind: 'view',
    name: raw.name,
    query: printedStatement(raw.view.query),
    columns: plainColumns(relation),
    securityInvoker: isOn('security_invoker'),
    securityBarrier: isOn('security_barrier'),
    checkOption: options.get('check_option') as ViewDefinition['checkOption'],
    defaults: byColumn(relation, 'default'),
    columnComments: byColumn(relation, 'comment'),
    extras: raw.view.rules.map(printedStatement),
    comment: relation.comment,
    grants: sortGrants([
      ...toGrants(raw.view.grants),
      ...raw.columns.flatMap(({ grants, name }) => toGrants(grants ?? null, name)),
    ]),
  };
}

export interface ReadRelation {
  readonly oid: number;
  readonly owner: string;
  readonly relation: Relation;
  readonly view: ViewDefinition | undefined;
}

export async function readRelations(connection: Connection, typeOf: TypeOf): Promise<ReadRelation[]> {
  return (await connection.json<RawRelation>(QUERY)).map((raw) => {
    const relation: Relation = {
      name: raw.name,
      kind: raw.kind,
      columns: raw.columns.map((column) => toColumn(column, typeOf)),
      primaryKey: raw.keys.find(({ primary }) => primary)?.columns,
      uniqueKeys: raw.keys.map(({ columns }) => columns),
      foreignKeys: raw.foreignKeys,
      writes: WRITE_BITS.filter(([, bit]) => raw.updatable & bit).map(([write]) => write),
      comment: raw.comment ?? undefined,
      inExtension: raw.inExtension,
    };
    return { oid: raw.oid, owner: raw.owner, relation, view: toView(raw, relation) };
  });
}

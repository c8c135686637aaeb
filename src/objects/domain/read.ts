import { escapeLineEnds } from '../../sql/line-ends.js';
import type { Name } from '../../sql/names.js';
import type { CatalogReader, ReadObject } from '../catalog.js';
import { formattedIfModified, typeBasics, userTypes, type RawUserType } from '../shared/catalog-sql.js';
import type { DomainDefinition } from './definition.js';

interface RawDomain extends RawUserType, Pick<DomainDefinition, 'notNull' | 'checks'> {
  readonly base: number;
  readonly formatted: string | null;
  readonly collation: Name | null;
  readonly default: string | null;
}

const COLUMNS = `t.typbasetype::int8 as base, ${formattedIfModified('t.typbasetype', 't.typtypmod')} as formatted,
  (select array[nspname, collname] from pg_collation l join pg_namespace s on s.oid = l.collnamespace
    where l.oid = t.typcollation and l.oid <> (select typcollation from pg_type where oid = t.typbasetype)) as collation,
  t.typnotnull as "notNull", pg_get_expr(t.typdefaultbin, 0) as default,
  array(select json_build_array(conname, pg_get_expr(conbin, 0)) from pg_constraint where contypid = t.oid and contype = 'c' order by conname) as checks`;

export async function read(reader: CatalogReader): Promise<ReadObject<DomainDefinition>[]> {
  return (await reader.json<RawDomain>(userTypes('d', COLUMNS))).map((raw) => ({
    id: `t${raw.oid}`,
    owner: raw.owner,
    definition: {
      kind: 'domain',
      base: reader.typeOf(raw.base, raw.formatted),
      collation: raw.collation ?? undefined,
      notNull: raw.notNull,
      default: raw.default === null ? undefined : escapeLineEnds(raw.default),
      checks: raw.checks.map(([name, condition]) => [name, escapeLineEnds(condition)]),
      ...typeBasics(raw),
    },
  }));
}

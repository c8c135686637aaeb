import { sortGrants } from '../../sql/grants.js';
import { printedStatement } from '../../sql/line-ends.js';
import type { CatalogReader, ReadObject, Relation } from '../catalog.js';
import { grantsOf, inExtension, toGrants, USER_SCHEMA, type RawGrants } from '../shared/catalog-sql.js';
import { byColumn, plainColumns } from '../shared/definition.js';
import type { ViewDefinition } from './definition.js';

export interface RawView {
  readonly oid: number;
  readonly owner: string;
  readonly query: string;
  readonly options: readonly string[] | null;
  readonly grants: RawGrants;
  readonly columnGrants: readonly (readonly [string, RawGrants])[];
  readonly rules: readonly string[];
}

/** Views of one `relkind`, with any further columns. */
export const viewsQuery = (relkind: string, more = ''): string => `
  select c.oid::int8, pg_get_userbyid(c.relowner) as owner, pg_get_viewdef(c.oid) as query, c.reloptions as options,
    ${grantsOf('c.relacl', 'c.relowner')} as grants,
    array(select json_build_array(attname, ${grantsOf('attacl', 'c.relowner')})
      from pg_attribute where attrelid = c.oid and attacl is not null) as "columnGrants",
    array(select pg_get_ruledef(oid) from pg_rewrite where ev_class = c.oid and rulename <> '_RETURN' order by rulename) as rules${more && `, ${more}`}
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind = '${relkind}' and ${USER_SCHEMA} and not ${inExtension('pg_class', 'c.oid')}`;

export function toView(raw: RawView, relation: Relation): ViewDefinition {
  const options = new Map(raw.options?.map((option) => option.toLowerCase().split('=') as [string, string]));
  const isOn = (option: string): boolean => /^(?:t|y|on|1)/.test(options.get(option) ?? '');
  return {
    kind: 'view',
    name: relation.name,
    query: printedStatement(raw.query),
    columns: plainColumns(relation),
    securityInvoker: isOn('security_invoker'),
    securityBarrier: isOn('security_barrier'),
    checkOption: options.get('check_option') as ViewDefinition['checkOption'],
    defaults: byColumn(relation, 'default'),
    columnComments: byColumn(relation, 'comment'),
    extras: raw.rules.map(printedStatement),
    comment: relation.comment,
    grants: sortGrants([
      ...toGrants(raw.grants),
      ...raw.columnGrants.flatMap(([column, grants]) => toGrants(grants, column)),
    ]),
  };
}

export async function read(reader: CatalogReader): Promise<ReadObject<ViewDefinition>[]> {
  return (await reader.json<RawView>(viewsQuery('v'))).flatMap((raw) => {
    const relation = reader.relations.get(raw.oid);
    return relation ? { id: `r${raw.oid}`, owner: raw.owner, definition: toView(raw, relation) } : [];
  });
}

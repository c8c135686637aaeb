import { derivedName, showName } from '../../sql/names.js';
import { dollarQuoted, ident, literal, qualified } from '../../sql/quote.js';
import { equal } from '../../support/collections.js';
import type { Keeping, Privileged, Succession } from '../kind.js';
import { fetchView } from '../view/ddl.js';
import { indexName, type Index, type MaterializedViewDefinition } from './definition.js';

/** It is filled only at the end of the migration, when all that its query calls is there. */
export function create({ name, query }: MaterializedViewDefinition): string {
  return `create materialized view ${qualified(name)} as${query.startsWith('\n') ? '' : '\n'}${query}\nwith no data`;
}

export const finish = (view: MaterializedViewDefinition): string[] => [`refresh ${reference(view)}`];

export const namespace = 'type';

export const key = ({ name }: MaterializedViewDefinition): string => `materialized view ${showName(name)}`;

export const reference = ({ name }: MaterializedViewDefinition): string =>
  `materialized view ${qualified(name)}`;

export const privileged = ({ name }: MaterializedViewDefinition): Privileged => ({
  class: 'table',
  name: qualified(name),
  target: qualified(name),
});

/** No plan alters one. In the shadow, one that cannot be dropped steps aside, so that its declaration can be read. */
export const alter = (before: MaterializedViewDefinition, source: MaterializedViewDefinition): string[] => [
  `alter ${reference(before)} rename to ${ident(derivedName(before.name[1], 'as_it_was'))}`,
  create(source),
];

export function attach(
  before: MaterializedViewDefinition | undefined,
  { name, indexes }: MaterializedViewDefinition,
): string[] {
  const onlyIn = (these: readonly Index[], others: readonly Index[]): Index[] =>
    these.filter((index) => !others.some((other) => equal(index, other)));
  return [
    ...onlyIn(before?.indexes ?? [], indexes).map(
      (index) => `drop index ${qualified([name[0], indexName(name, index)])}`,
    ),
    ...onlyIn(indexes, before?.indexes ?? []).map(
      (index) =>
        `create ${index.isUnique ? 'unique ' : ''}index ${ident(indexName(name, index))} on ${qualified(name)} (${index.columns.map(ident).join(', ')})`,
    ),
  ];
}

export const fetch = (view: MaterializedViewDefinition): string =>
  `${fetchView(reference(view), view.name)} || ' with no data'`;

const SETTING = `'pg_routines.indexes'`;

export function keep(pairs: readonly Succession<MaterializedViewDefinition>[]): Keeping {
  const views = pairs.map(({ before }) => literal(qualified(before.name)));
  const declared = pairs.flatMap(({ before: { name, indexes } }) =>
    indexes.map((index) => literal(indexName(name, index))),
  );
  const note = `
begin
  perform set_config(${SETTING}, coalesce(json_object_agg(format('%s.%I', relnamespace::regnamespace, relname), pg_get_indexdef(indexrelid)), '{}')::text, false)
  from pg_index join pg_class on oid = indexrelid
  where indrelid = any (array[${views.join(', ')}]::regclass[]) and relname <> all (array[${declared.join(', ')}]::name[]);
end `;
  const restore = `
declare
  definition text;
begin
  for definition in select value from json_each_text(current_setting(${SETTING})::json) where to_regclass(key) is null
  loop
    execute definition;
  end loop;
end `;
  return {
    note: `-- Note the indexes that this database has on the materialized views that are about to be rebuilt.\ndo ${dollarQuoted(note)}`,
    restore: `-- Put back those of the noted indexes that are still missing.\ndo ${dollarQuoted(restore)}`,
  };
}

import { escapeLineEnds } from '../../sql/line-ends.js';
import { sortBy } from '../../support/collections.js';
import type { CatalogReader, ReadObject } from '../catalog.js';
import { toView, viewsQuery, type RawView } from '../view/read.js';
import { indexName, type Index, type MaterializedViewDefinition } from './definition.js';

interface RawIndex extends Index {
  readonly name: string;
  readonly sql: string;
}

const INDEXES = `array(
  select json_build_object('name', i.relname, 'isUnique', indisunique, 'sql', pg_get_indexdef(indexrelid), 'columns', array(
    select attname from unnest(indkey) with ordinality as k (n, place) join pg_attribute on attrelid = c.oid and attnum = k.n order by place))
  from pg_index join pg_class i on i.oid = indexrelid where indrelid = c.oid) as indexes`;

export async function read(reader: CatalogReader): Promise<ReadObject<MaterializedViewDefinition>[]> {
  const found = await reader.json<RawView & { indexes: RawIndex[] }>(viewsQuery('m', INDEXES));
  return found.flatMap((raw) => {
    const relation = reader.relations.get(raw.oid);
    if (!relation) return [];
    const { name, query, columns, columnComments, comment, grants } = toView(raw, relation);
    const all = sortBy(raw.indexes, (index) => index.name);
    const isDeclared = (index: RawIndex): boolean => index.name === indexName(name, index);
    const indexes = all
      .filter(isDeclared)
      .map(({ isUnique, columns: indexed }) => ({ isUnique, columns: indexed }));
    const extras = all.filter((index) => !isDeclared(index)).map(({ sql }) => escapeLineEnds(sql));
    return {
      id: `r${raw.oid}`,
      owner: raw.owner,
      definition: {
        kind: 'materializedView',
        name,
        query,
        columns,
        indexes,
        extras,
        columnComments,
        comment,
        grants,
      },
    };
  });
}

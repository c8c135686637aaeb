import { suggest } from '../../diagnostics/words.js';
import { uniqueKeys } from '../../dsl/model.js';
import { sortBy } from '../../support/collections.js';
import { originOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { refuse } from '../shared/render.js';
import { renderQuery, viewDefinition } from '../view/parts.js';
import type { MaterializedViewDeclaration } from './declare.js';
import { indexName, type MaterializedViewDefinition } from './definition.js';

export async function* lower(
  entry: Entry<MaterializedViewDeclaration>,
  context: LowerContext,
): AsyncGenerator<Lowered> {
  const { options } = entry.declaration;
  const query = await renderQuery(entry, options.query, context);
  const { name, comment, grants } = viewDefinition(entry, options, query.text, [], context);
  const { unique, indexes = [] } = options;
  const declared = [
    ...uniqueKeys(unique).map((columns) => ({ isUnique: true, columns })),
    ...indexes.map((columns) => ({ isUnique: false, columns })),
  ];
  const definition: MaterializedViewDefinition = {
    kind: 'materializedView',
    name,
    query: query.text,
    columns: [],
    indexes: sortBy(declared, (index) => indexName(name, index)),
    comment,
    grants,
  };
  yield { definition, entry, role: 'main', sources: [query], isChecked: false };

  const columns = (await context.columnsOf(name, originOf(entry))).map((column) => column.name);
  for (const { isUnique, columns: indexed } of declared) {
    const unknown = indexed.find((column) => !columns.includes(column));
    if (unknown !== undefined)
      throw refuse(
        originOf(entry, isUnique ? 'unique' : 'indexes'),
        `the query has no column "${unknown}"`,
        suggest(unknown, columns) ?? `Its columns are: ${columns.join(', ')}.`,
      );
  }
}

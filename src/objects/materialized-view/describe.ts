import type { DescribeContext, Details, Reprinter } from '../description.js';
import type { MaterializedViewDefinition } from './definition.js';

export const details = (
  { name, indexes }: MaterializedViewDefinition,
  { columnsOf }: DescribeContext,
): Details => ({
  columns: columnsOf({ name }),
  attributes: indexes.map(
    ({ isUnique, columns }) => `${isUnique ? 'unique' : 'index'} (${columns.join(', ')})`,
  ),
});

/** Its hand-written indexes are left out, as a table's are. */
export async function reprint(
  view: MaterializedViewDefinition,
  printer: Reprinter,
): Promise<MaterializedViewDefinition> {
  return { ...view, extras: [], query: await printer.query(view.query) };
}

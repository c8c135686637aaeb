import { printedQuery } from '../catalog/reprint.js';
import { Connection } from '../database/connection.js';
import { statementsOf, type ParsedMigration } from '../migrations/parse.js';
import type { ManagedObject, State } from '../objects/model.js';
import { writtenQueries } from '../objects/view/written-query.js';
import { showName } from '../sql/names.js';

/**
 * The catalog has a view only as the shadow prints it, which an older server may not read. So where a view is
 * to be written out again, its query is taken from the migration that made it, if that still means the same.
 */
export async function withWrittenQueries(
  connection: Connection,
  state: State,
  keys: Iterable<string>,
  migrations: readonly ParsedMigration[],
): Promise<State> {
  const items = new Map<string, ManagedObject>(state.items);
  let queries: Map<string, string> | undefined;
  for (const item of [...keys].flatMap((key) => items.get(key) ?? [])) {
    const { actual } = item;
    if (!('query' in actual)) continue;
    const query = (queries ??= writtenQueries(migrations.flatMap(statementsOf))).get(showName(actual.name));
    if (query !== undefined && (await printedQuery(connection, query)) === actual.query)
      items.set(item.key, { ...item, source: { ...actual, query } });
  }
  return { ...state, items };
}

import { withNeutralOutput } from '../../catalog/read.js';
import type { Connection } from '../../database/connection.js';
import { statementsOf, type ParsedMigration } from '../../migrations/parse.js';
import { subjectOf } from '../../sql/subjects.js';
import type { ManagedObject, State } from '../../plan/state.js';
import { is, tokenize } from '../../sql/lexer.js';
import { printedStatement } from '../../sql/line-ends.js';
import { showName } from '../../sql/names.js';

/** PostgreSQL's printing of a query, or nothing if it refuses the query. Within a transaction. */
export function printedQuery(connection: Connection, query: string): Promise<string | undefined> {
  return connection.tentatively(async () => {
    if (await connection.attempt(`create temporary view printed as ${query}`)) return undefined;
    const printed = await withNeutralOutput(connection, () =>
      connection.value(`select pg_get_viewdef('pg_temp.printed'::regclass)`),
    );
    return printed ? printedStatement(printed) : undefined;
  });
}

/** The query with which each view was last created. */
export function writtenQueries(migrations: readonly ParsedMigration[]): Map<string, string> {
  const queries = new Map<string, string>();
  for (const statement of migrations.flatMap(statementsOf)) {
    const { verb, text } = statement;
    const subject = verb === 'create' ? subjectOf(statement) : undefined;
    const as = subject?.kind === 'view' ? tokenize(text).find((token) => is(token, 'as')) : undefined;
    if (subject && as) queries.set(subject.name, text.slice(as.end).replace(/^ /, ''));
  }
  return queries;
}

/**
 * The catalog has a view only as the shadow prints it, which an older server may not read. So where a view is
 * to be written out again, its query is taken from the migration that made it, if that still means the same.
 */
export async function withWrittenQueries(
  connection: Connection,
  state: State,
  keys: ReadonlySet<string>,
  migrations: readonly ParsedMigration[],
): Promise<State> {
  const items = new Map<string, ManagedObject>(state.items);
  let queries: Map<string, string> | undefined;
  for (const item of [...keys].flatMap((key) => items.get(key) ?? [])) {
    const { actual } = item;
    if (actual.kind !== 'view') continue;
    const query = (queries ??= writtenQueries(migrations)).get(showName(actual.name));
    if (query !== undefined && (await printedQuery(connection, query)) === actual.query)
      items.set(item.key, { ...item, source: { ...actual, query } });
  }
  return { ...state, items };
}

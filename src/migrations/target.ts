import { Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';
import { majorVersionOf } from '../database/server.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { Settings } from '../project/config.js';
import { splitList } from '../sql/settings.js';
import { equal } from '../support/collections.js';
import type { Migration } from './files.js';
import { readLedger } from './ledger.js';
import { withSquashed } from './squashed.js';
import { searchPathClause, storesSettings } from './stored-settings.js';

/** The session's unless given, with `$user` as the schema that it stands for, if there is one. */
export async function searchPathOf(connection: Connection, given?: readonly string[]): Promise<string[]> {
  const path = given ?? splitList((await connection.value('show search_path')) ?? '');
  const own = await connection.value(
    'select nspname from pg_catalog.pg_namespace where nspname = current_user',
  );
  return path.flatMap((schema) => (schema === '$user' ? (own ?? []) : schema || []));
}

/** Says where a database contradicts the config's `target`, on which every check has relied. */
export async function targetMismatches(
  { connection, label }: Database,
  { target: { version, searchPath }, checks }: Settings,
  migrations: readonly Migration[],
): Promise<Diagnostic[]> {
  const found: Diagnostic[] = [];
  const warn = (message: string, remedy: string): number =>
    found.push({ severity: 'warning', code: 'target-mismatch', message, remedy });

  const major = version && (await majorVersionOf(connection));
  if (version && major && major < version)
    warn(
      `${label} is PostgreSQL ${major}, but target.version is ${version}`,
      `Set target.version to ${major}, and run \`routines check\`.`,
    );

  const actual = searchPath && (await searchPathOf(connection));
  // The migrations may yet set the path themselves.
  const applied = new Set(
    actual && withSquashed(migrations, (await readLedger(connection))?.entries ?? []).map(({ name }) => name),
  );
  const willSet = migrations.some(
    (each) => !applied.has(each.name) && each.text.includes('search_path') && storesSettings(each),
  );
  if (actual && !willSet && !equal(actual, await searchPathOf(connection, searchPath)))
    warn(
      `${label} has the search_path ${actual.join(', ')}, but target.searchPath is ${searchPath.join(', ')}`,
      `A name or an operator may mean something else there. Correct the config, or run: alter database NAME ${searchPathClause(searchPath)}`,
    );
  return withLevels(found, checks);
}

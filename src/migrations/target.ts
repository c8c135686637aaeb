import type { Database } from '../database/open.js';
import { majorVersionOf } from '../database/server.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { Settings } from '../project/config.js';
import { splitList } from '../sql/settings.js';
import { equal } from '../support/collections.js';
import type { Migration } from './files.js';
import { readLedger } from './ledger.js';
import { searchPathClause, storesSettings } from './stored-settings.js';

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

  const actual = searchPath && splitList((await connection.value('show search_path')) ?? '');
  // The migrations may yet set the path themselves.
  const applied = new Set(actual && (await readLedger(connection))?.entries.map(({ name }) => name));
  const willSet = migrations.some(
    (each) => !applied.has(each.name) && each.text.includes('search_path') && storesSettings(each),
  );
  const plain = (path: readonly string[]): string[] => path.filter((schema) => schema !== '$user');
  if (actual && !willSet && !equal(plain(actual), plain(searchPath)))
    warn(
      `${label} has the search_path ${actual.join(', ')}, but target.searchPath is ${searchPath.join(', ')}`,
      `A name or an operator may mean something else there. Correct the config, or run: alter database NAME ${searchPathClause(searchPath)}`,
    );
  return withLevels(found, checks);
}

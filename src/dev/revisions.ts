import { isFault, type Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';
import { failure, locationAt } from '../diagnostics/diagnostic.js';
import { describeFailure, execute, resetAfter, StatementFailure } from '../migrations/execute.js';
import { migrationOf, readUndo, type Migration } from '../migrations/files.js';
import { recordChecksum, recordUndone, type LedgerEntry } from '../migrations/ledger.js';
import { parseMigration, statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { TAKE_UP_SEARCH_PATH } from '../migrations/stored-settings.js';
import { literal } from '../sql/quote.js';
import type { Statement } from '../sql/script.js';

/**
 * In development, applied files change: one is still being typed, a generated one is deleted and made again,
 * another branch is checked out. A copy of each lets the database follow, as far as it can without losing rows.
 */

const TABLE = 'routines_ledger.copies';

interface Copy {
  readonly name: string;
  readonly text: string;
  /** Only that of a generated file, which touches no table. */
  readonly undo: string | null;
}

/** Statements of a file, and the ledger's record of them. */
interface Revision {
  readonly file: ParsedMigration;
  readonly statements: readonly Statement[];
  readonly record: string;
}

export interface Revisions {
  /** The undo scripts of generated files that are gone or changed, newest first. */
  readonly undone: readonly Revision[];
  /** Files that have gained statements at their end. */
  readonly extended: readonly Revision[];
  /** Applied files that are gone, and whose work stays. */
  readonly strays: readonly Migration[];
}

export async function keepCopies(connection: Connection, files: readonly ParsedMigration[]): Promise<void> {
  await connection.run(`create table if not exists ${TABLE} (name text primary key, text text, undo text)`);
  for (const file of files) {
    const undo = file.generatedAfter === undefined ? undefined : readUndo(file);
    const values = [literal(file.name), literal(file.text), undo ? literal(undo.text) : 'null'].join(', ');
    await connection.run(
      `insert into ${TABLE} values (${values}) on conflict (name) do update set text = excluded.text, undo = excluded.undo`,
    );
  }
}

async function readCopy(connection: Connection, name: string): Promise<Copy | undefined> {
  try {
    return (await connection.json<Copy>(`select * from ${TABLE} where name = ${literal(name)}`))[0];
  } catch (error) {
    if (isFault(error, '42P01')) return undefined;
    throw error;
  }
}

/** The statements that have been added at the end of a file; nothing if others have changed. */
function additions(before: ParsedMigration, after: ParsedMigration): Statement[] | undefined {
  const [done, all] = [statementsOf(before), statementsOf(after)];
  const isKept = done.every(({ text, data }, i) => text === all[i]?.text && data === all[i].data);
  return isKept ? all.slice(done.length) : undefined;
}

export async function findRevisions(
  connection: Connection,
  migrations: readonly ParsedMigration[],
  entries: readonly LedgerEntry[],
): Promise<Revisions> {
  const files = new Map(migrations.map((migration) => [migration.name, migration]));
  const hosted = migrations[0]?.hosted && { undoPath: '' };
  const [undone, extended, strays]: [Revision[], Revision[], Migration[]] = [[], [], []];
  for (const { name, checksum, state } of entries) {
    const file = files.get(name);
    if (state !== 'applied' || file?.checksum === checksum) continue;
    const copy = await readCopy(connection, name);
    const applied = copy && { ...migrationOf(name, `${name}.sql`, copy.text), hosted };
    if (applied?.checksum !== checksum) continue;

    const undo = copy?.undo
      ? parseMigration({ ...migrationOf(name, `down/${name}.sql`, copy.undo), hosted })
      : undefined;
    const added = file && additions(parseMigration(applied), file);
    if (added) extended.push({ file, statements: added, record: recordChecksum(file) });
    else if (undo && undo.irreversible === undefined)
      undone.unshift({ file: undo, statements: statementsOf(undo), record: recordUndone(undo) });
    else if (!file) strays.push(applied);
    else
      throw failure({
        code: 'migration-edited',
        message: `a statement of ${name} has changed since the development database ran it`,
        location: locationAt(file.path, file.text, 0),
        remedy: 'Put it back, and make the change with a further statement.',
      });
  }
  return { undone, extended, strays };
}

export async function revise(
  { connection, scratch }: Database,
  { file, statements, record }: Revision,
): Promise<void> {
  const isWhole = !file.noTransaction;
  try {
    if (isWhole) await connection.run('begin');
    for (const statement of statements) await execute(connection, file, statement, scratch);
    await connection.run(
      `${resetAfter(file)}; ${TAKE_UP_SEARCH_PATH}; ${record}${isWhole ? '; commit' : ''}`,
    );
  } catch (error) {
    await connection.rollback();
    throw error instanceof StatementFailure
      ? failure(describeFailure(error, 'Put right what is in the way, and save again.'))
      : error;
  }
}

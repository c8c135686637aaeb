import { failure, locationAt, throwIfErrors } from '../diagnostics/diagnostic.js';
import { count } from '../diagnostics/words.js';
import { compareWithLedger, historyErrors } from './compare.js';
import type { Deploy } from './deploy.js';
import { describeFailure, resetAfter, StatementFailure } from './execute.js';
import { readUndo, undoPath, type Migration } from './files.js';
import {
  LEDGER_SCHEMA,
  readLedger,
  recordApplied,
  recordProgress,
  recordUndone,
  stepsChecksum,
  type Ledger,
} from './ledger.js';
import { unfinishedError, whileLocked } from './no-transaction.js';
import { parseMigration, statementsOf, type ParsedMigration } from './parse.js';
import { refuseSessionState } from './pooler.js';
import { requireSameSchema } from './search-path.js';
import { withSquashed } from './squashed.js';
import { storesSettings } from './stored-settings.js';

/** Changes to a ledger other than applying what is pending. */

async function newestWithUndo(
  deploy: Deploy,
  migrations: readonly Migration[],
  ledger: Ledger | undefined,
): Promise<ParsedMigration | undefined> {
  const comparison = compareWithLedger(migrations, ledger?.entries ?? []);
  const entry = comparison.entries.at(-1);
  if (!entry) return undefined;
  throwIfErrors(historyErrors({ ...comparison, missing: [...comparison.missing, ...comparison.ahead] }));
  const migration = migrations.find(({ name }) => name === entry.name);
  if (!migration) return undefined;
  if (entry.state !== 'applied')
    throw await unfinishedError(deploy.database.connection, parseMigration(migration), entry);

  const file = readUndo(migration);
  if (!file)
    throw failure({
      code: 'no-undo',
      message: `${migration.name} has no undo script`,
      remedy: `Write one at ${undoPath(migration)}, or move forward with a new migration.`,
    });
  const undo = parseMigration(file);
  if (undo.irreversible === undefined) return undo;
  throw failure({
    code: 'no-undo',
    message: `${migration.name} cannot be undone: ${undo.irreversible}`,
    location: locationAt(undo.path, undo.text, Math.max(0, undo.text.indexOf('-- routines:irreversible'))),
    remedy: 'Replace this line with an undo script of your own, or move forward with a new migration.',
  });
}

async function undoWithoutTransaction(deploy: Deploy, undo: ParsedMigration): Promise<void> {
  await whileLocked(deploy, async (connection) => {
    try {
      for (const unit of undo.units) {
        if (unit.begin) await connection.run('begin');
        for (const statement of statementsOf({ units: [unit] }))
          await deploy.execute(connection, undo, statement);
        if (unit.begin) await connection.run('commit');
      }
    } catch (error) {
      if (!(error instanceof StatementFailure)) throw error;
      throw failure(
        describeFailure(
          error,
          'The statements before this one have run, and the migration still counts as applied. Make the script safe to repeat, and run this again.',
        ),
      );
    }
    await connection.run(`${resetAfter(undo)}; ${recordUndone(undo)}`);
  });
}

/** Undoes the migration that was applied last, and returns its name. */
export async function undoNewest(
  deploy: Deploy,
  migrations: readonly Migration[],
  dryRun: boolean,
): Promise<string | undefined> {
  const { connection } = deploy.database;
  const intended = await newestWithUndo(deploy, migrations, await readLedger(connection));
  if (!intended) return undefined;
  await requireSameSchema(connection, migrations);
  await refuseSessionState(deploy, [intended]);
  if (dryRun) return intended.name;
  deploy.takesUpSettings = migrations.some(storesSettings);
  return deploy.retrying(connection, async () => {
    const pid = await deploy.lock();
    const undo = await newestWithUndo(deploy, migrations, deploy.ledger);
    const [unit] = undo?.units ?? [];
    // Two rollbacks at once undo one migration, not two.
    if (undo?.name !== intended.name) {
      await connection.rollback();
      return undefined;
    }
    if (undo.noTransaction || !unit) await undoWithoutTransaction(deploy, undo);
    else {
      await deploy.runUnit(connection, pid, undo, unit);
      await deploy.commit(connection, undo, unit, `${resetAfter(undo)}; ${recordUndone(undo)}`);
    }
    return undo.name;
  });
}

/** Lets an unfinished file go on, from the statement that stopped it or from the next. Returns its name. */
export async function resolveUnfinished(
  deploy: Deploy,
  migrations: readonly Migration[],
  skip: boolean,
): Promise<string> {
  const { connection } = deploy.database;
  if (await readLedger(connection)) await deploy.lock();
  const entry = deploy.ledger?.entries.find(({ state }) => state !== 'applied');
  const migration = migrations.find(({ name }) => name === entry?.name);
  if (!entry || !migration)
    throw failure({
      code: 'not-found',
      message: 'no migration of this checkout is unfinished',
      remedy: 'See `routines status`.',
    });
  const parsed = parseMigration(migration);
  if (stepsChecksum(parsed, entry.stepsDone ?? 0) !== entry.stepsChecksum) {
    throw failure({
      code: 'migration-edited',
      message: `the first ${count(entry.stepsDone ?? 0, 'statement')} of ${migration.name} ran already, but the file now begins otherwise`,
      location: locationAt(migration.path, migration.text, 0),
      remedy: 'Restore those, and put anything new after them.',
    });
  }
  // Only a statement that stopped the file can be skipped, so running this twice skips one.
  const done = (entry.stepsDone ?? 0) + (skip && entry.state !== 'partial' ? 1 : 0);
  await connection.run(`${recordProgress(parsed, 'partial', done)}; commit`);
  return migration.name;
}

/** Records files as applied without running them, and returns the names of those that were not yet. */
export async function markApplied(
  deploy: Deploy,
  migrations: readonly Migration[],
  dryRun: boolean,
): Promise<string[]> {
  const { connection, label } = deploy.database;
  const ours = `nspname !~ '^pg_|^information_schema$' and nspname <> '${LEDGER_SCHEMA}'`;
  if (
    !(await connection.value(
      `select 1 from pg_catalog.pg_depend d join pg_catalog.pg_namespace n on n.oid = d.refobjid where ${ours} limit 1`,
    ))
  ) {
    throw failure({
      code: 'bad-usage',
      message: `${label} is empty, so it cannot be at the baseline`,
      remedy: 'Run `routines migrate` without --baseline to build it.',
    });
  }
  if (dryRun) deploy.ledger = await readLedger(connection);
  else await deploy.lock();
  const recorded = new Set(withSquashed(migrations, deploy.ledger?.entries ?? []).map(({ name }) => name));
  const fresh = migrations.filter(({ name }) => !recorded.has(name));
  if (!dryRun)
    await connection.run([...fresh.map((migration) => recordApplied(migration, null)), 'commit'].join('; '));
  return fresh.map(({ name }) => name);
}

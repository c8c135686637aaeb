import type { Connection } from '../database/connection.js';
import { explainFailure } from '../database/open.js';
import { connectionLost } from '../database/server.js';
import { failure, locationAt, type CommandError } from '../diagnostics/diagnostic.js';
import { literal } from '../sql/quote.js';
import { opening } from '../sql/script.js';
import type { Deploy } from './deploy.js';
import { describeFailure, execute, RESET_SESSION, resetAfter, StatementFailure } from './execute.js';
import { recordFailure, recordProgress, type LedgerEntry } from './ledger.js';
import { statementsOf, type ParsedMigration, type Unit } from './parse.js';
import { refusesTransaction } from './replay.js';

/**
 * No-transaction files. Each statement still runs in a transaction with its progress, if PostgreSQL allows
 * that; so only a statement that refuses one, such as CREATE INDEX CONCURRENTLY, can be left in doubt.
 */

async function recoveryNotes(connection: Connection): Promise<string[]> {
  const invalid = await connection.run(
    'select indexrelid::pg_catalog.regclass from pg_catalog.pg_index where not indisvalid order by 1',
  );
  return invalid.map(
    ([index]) => `Index ${index ?? ''} is invalid; remove it with: drop index concurrently ${index ?? ''};`,
  );
}

const HOW_TO_RESOLVE =
  'Put right what it left. Then run `routines resolve --retry` to have the next migrate run it again, or `routines resolve --skip` if it is done.';

export async function unfinishedError(
  connection: Connection,
  migration: ParsedMigration,
  entry: LedgerEntry,
): Promise<CommandError> {
  const done = entry.stepsDone ?? 0;
  const what = entry.state === 'failed' ? 'failed at' : 'was cut off during';
  return failure({
    code: 'unfinished-migration',
    message: `${migration.name} ${what} statement ${done + 1} of ${migration.units.length}${entry.error ? `: ${entry.error}` : ''}`,
    location: locationAt(migration.path, migration.text, migration.units[done]?.statements[0]?.start ?? 0),
    notes: await recoveryNotes(connection),
    remedy: HOW_TO_RESOLVE,
  });
}

/** The file may have changed role, and the ledger is written as the user who connected. */
function asOurselves(sql: string): string {
  return `set local role to default; ${sql}`;
}

/** Fails if another deploy has moved on, which it can only if the connection that holds our lock was lost. */
function assertProgress({ name }: ParsedMigration, done: number): string {
  return `select 1 / count(*) from (select from routines_ledger.migrations
    where name = ${literal(name)} and state = 'partial' and steps_done = ${done} for update) as ours`;
}

async function runStep(
  deploy: Deploy,
  connection: Connection,
  migration: ParsedMigration,
  unit: Unit,
  done: number,
): Promise<void> {
  // Whatever a routine that the statement called has set must not reach the pooler's next client.
  const reset = deploy.sharesSessions ? `${RESET_SESSION}; ` : '';
  const finished = reset + asOurselves(recordProgress(migration, 'partial', done + 1));
  try {
    await deploy.retrying(connection, async () => {
      const pid = await connection.value(deploy.begin(unit));
      await deploy.runUnit(connection, pid ?? '', migration, unit);
      await deploy.commit(
        connection,
        migration,
        unit,
        `${asOurselves(assertProgress(migration, done))}; ${finished}`,
      );
    });
  } catch (error) {
    if (unit.begin || !refusesTransaction(error)) throw error;
    await connection.run(
      asOurselves(`${assertProgress(migration, done)}; ${recordProgress(migration, 'running', done)}`),
    );
    for (const statement of unit.statements) await deploy.execute(connection, migration, statement);
    await connection.run(finished);
  }
}

async function runSteps(
  deploy: Deploy,
  connection: Connection,
  migration: ParsedMigration,
  start: number,
): Promise<void> {
  const { units } = migration;
  await connection.run(recordProgress(migration, 'partial', start));
  const settings = statementsOf({ units: units.slice(0, start) }).filter((statement) =>
    /^(?:set (?!local|transaction|constraints)|reset |select (?:pg_catalog \. )?set_config)/.test(
      opening(statement),
    ),
  );
  for (const statement of settings) await execute(connection, migration, statement);

  for (const [done, unit] of [...units.entries()].slice(start)) {
    try {
      await runStep(deploy, connection, migration, unit, done);
    } catch (error) {
      if (!(error instanceof StatementFailure)) throw error;
      const recorded = await connection.run(
        `${resetAfter(migration)}; ${recordFailure(migration, done, error.message)}`,
      );
      if (recorded.length < 2)
        throw connectionLost(deploy.database.label, 'another deploy has taken over the lock');
      const found = describeFailure(error, '');
      const progress = `This is statement ${done + 1} of ${units.length}; those before it are applied.`;
      throw failure({
        ...found,
        notes: [...(found.notes ?? []), progress, ...(await recoveryNotes(connection))],
        remedy: HOW_TO_RESOLVE,
      });
    }
  }
  await connection.run(`${resetAfter(migration)}; ${recordProgress(migration, 'applied', units.length)}`);
}

/** The second exists from PostgreSQL 17 on. */
const LIFT_TIME_LIMITS = `select pg_catalog.set_config(name, '0', true) from pg_catalog.pg_settings
  where name in ('idle_in_transaction_session_timeout', 'transaction_timeout')`;

/** The deploy's own connection holds the lock meanwhile, idle and with no snapshot, and a second does the work. */
export async function whileLocked(
  deploy: Deploy,
  work: (connection: Connection) => Promise<void>,
): Promise<void> {
  const { connection, another, label } = deploy.database;
  // An embedded database has one session, and its folder is locked.
  await connection.run(another ? LIFT_TIME_LIMITS : 'commit');
  const second = await another?.();
  try {
    await work(second ?? connection);
  } catch (error) {
    throw second && !(error instanceof StatementFailure)
      ? explainFailure({ label, connection: second }, error)
      : error;
  } finally {
    await second?.close();
    await connection.rollback();
  }
}

export function applyWithoutTransaction(
  deploy: Deploy,
  migration: ParsedMigration,
  start: number,
): Promise<void> {
  return whileLocked(deploy, (connection) => runSteps(deploy, connection, migration, start));
}

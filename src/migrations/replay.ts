import type { Shadow } from '../database/shadow.js';
import { failure, type CommandError } from '../diagnostics/diagnostic.js';
import type { Statement } from '../sql/script.js';
import { directive } from './directives.js';
import {
  describeFailure,
  execute,
  executeAll,
  executeInBatches,
  missingRole,
  resetAfter,
  StatementFailure,
} from './execute.js';
import type { ParsedMigration, Unit } from './parse.js';
import { extensionOf } from './scratch.js';
import { TAKE_UP_SEARCH_PATH } from './stored-settings.js';

/** Runs migrations in a shadow, with no ledger. */

export async function runStatements(
  shadow: Shadow,
  migration: ParsedMigration,
  statements: readonly Statement[],
): Promise<void> {
  await executeAll(shadow.connection, migration, statements, shadow);
}

/** Repeats `work`, which leaves no transaction open when it fails, until no role is missing. */
export async function providingRoles<T>(shadow: Shadow, work: () => Promise<T>): Promise<T> {
  for (const added = new Set<string>(); ;) {
    try {
      return await work();
    } catch (error) {
      const role = missingRole(error);
      if (role === undefined || added.has(role)) throw error;
      added.add(role);
      await shadow.addRole(role);
    }
  }
}

async function replayUnit(shadow: Shadow, migration: ParsedMigration, { statements }: Unit): Promise<void> {
  const { connection } = shadow;
  await connection.run('begin');
  try {
    if (!(await executeInBatches(connection, migration, statements, shadow)))
      await runStatements(shadow, migration, statements);
    if (statements.some(({ text }) => /create\s+(?:role|user|group)\b/i.test(text)))
      await shadow.claimRoles();
    const last = statements.at(-1);
    // A deferred constraint fails here; the last statement is the nearest place to show.
    await (last
      ? execute(connection, migration, { start: last.start, end: last.end, text: 'commit', verb: 'commit' })
      : connection.run('commit'));
  } catch (error) {
    await connection.rollback();
    if (!(migration.noTransaction && refusesTransaction(error))) throw error;
    await runStatements(shadow, migration, statements);
  }
}

export function refusesTransaction(error: unknown): boolean {
  return error instanceof StatementFailure && ['25001', '2D000'].includes(error.fault.code);
}

/** Runs a part of a file, and leaves its session as that has left it. */
export async function replayUnits(
  shadow: Shadow,
  migration: ParsedMigration,
  units: readonly Unit[],
): Promise<void> {
  for (const unit of units) await providingRoles(shadow, () => replayUnit(shadow, migration, unit));
}

export async function endFile({ connection }: Shadow, migration: ParsedMigration): Promise<void> {
  await connection.run(`${resetAfter(migration)}; ${TAKE_UP_SEARCH_PATH}`);
}

/** Throws a StatementFailure, after which the shadow is as it was unless the file is marked no-transaction. */
export async function replayOne(shadow: Shadow, migration: ParsedMigration): Promise<void> {
  await replayUnits(shadow, migration, migration.units);
  await endFile(shadow, migration);
}

export function replayFailure(error: StatementFailure): CommandError {
  const { statement, fault } = error;
  const remedy =
    statement.verb === 'create' && extensionOf(statement) !== undefined
      ? 'If the shadow lacks this extension, create it in target.setup too, followed by stand-ins for what you use of it. Or set shadow: { url } in the config.'
      : /^(?:2[23]|P0)/.test(fault.code)
        ? `The shadow has only the rows that migrations insert. If this needs the target's, put before it: ${directive('target-only')}`
        : `Correct the migration. It failed in the shadow, so no database was touched.${['3F000', '42P01', '42883'].includes(fault.code) ? ' If your platform provides this, put it in target.setup.' : ''}`;
  return failure(describeFailure(error, remedy));
}

/** Brings a shadow that was opened for these migrations up to the last of them. */
export async function replay(shadow: Shadow, migrations: readonly ParsedMigration[]): Promise<void> {
  const started = performance.now();
  for (const migration of migrations.slice(shadow.head)) {
    await replayOne(shadow, migration).catch((error: unknown) => {
      throw error instanceof StatementFailure ? replayFailure(error) : error;
    });
  }
  await shadow.remember(migrations, performance.now() - started);
}

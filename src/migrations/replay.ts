import type { Shadow } from '../database/shadow.js';
import { failure, type CommandError } from '../diagnostics/diagnostic.js';
import { opening, type Statement } from '../sql/script.js';
import { describeFailure, execute, missingRole, resetAfter, StatementFailure } from './execute.js';
import type { ParsedMigration, Unit } from './parse.js';

/** Runs migrations in a shadow, with no ledger. */

const BEYOND_THE_DATABASE = [
  /^(?:create|alter|drop) (?:role|user(?! mapping)|group|database|tablespace|subscription)\b/,
  /^alter system\b/,
  /^(?:comment|security label .*?) on (?:role|database|tablespace)\b/,
  /^(?:grant|revoke) .*\bon (?:database|tablespace|parameter) (?![.,]|to |from )/,
  /^(?:drop|reassign) owned\b/,
];

/** Statements about roles are often wrapped in a block, so that they can be repeated. */
const BLOCK_REACHES_BEYOND =
  /\b(?:(?:alter|drop)\s+(?:role|user|group|database|system)\s|(?:grant|revoke)\s+[^\s;]+\s+(?:to|from)\s|on\s+database\s)/i;

/** A shadow on a server must leave the rest of that server alone, and the embedded one has no such things. */
function reachesBeyond(statement: Statement, { isGuest }: Shadow): boolean {
  if (/^(?:insert|update|delete|select|copy)$/.test(statement.verb)) return false;
  const words = opening(statement);
  if (/^do\b/.test(words)) return isGuest && BLOCK_REACHES_BEYOND.test(statement.text);
  const isMembership = /^(?:grant|revoke) /.test(words) && !/\bon\b/i.test(statement.text);
  return isMembership || BEYOND_THE_DATABASE.some((pattern) => pattern.test(words));
}

export async function runStatements(
  shadow: Shadow,
  migration: ParsedMigration,
  statements: readonly Statement[],
): Promise<void> {
  for (const statement of statements)
    if (!reachesBeyond(statement, shadow)) await execute(shadow.connection, migration, statement);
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

/** Throws a StatementFailure, after which the shadow is as it was unless the file is marked no-transaction. */
export async function replayOne(shadow: Shadow, migration: ParsedMigration): Promise<void> {
  for (const unit of migration.units) await providingRoles(shadow, () => replayUnit(shadow, migration, unit));
  await shadow.connection.run(resetAfter(migration));
}

export function replayFailure(error: StatementFailure): CommandError {
  const lacksExtension = /^create extension\b/.test(opening(error.statement));
  const remedy = lacksExtension
    ? 'If the shadow lacks this extension, set shadow: { url } or shadow: { container } in the config.'
    : 'Correct the migration. It failed in the shadow, so no database was touched.';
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

import {
  isFault,
  notesOf,
  type Connection,
  type QueryResult,
  type ServerFault,
} from '../database/connection.js';
import type { Scratch } from '../database/shadow.js';
import { locationAt, type Finding } from '../diagnostics/diagnostic.js';
import { offsetOfPosition, tokenizeAll } from '../sql/lexer.js';
import { dollarQuoted } from '../sql/quote.js';
import { settingIn, splitScript, type Statement } from '../sql/script.js';
import { applyEdits } from '../support/edits.js';
import type { Migration } from './files.js';
import { isBoundary, type ParsedMigration } from './parse.js';
import { inScratch } from './scratch.js';

/** The server refused one statement of a file. */
export class StatementFailure extends Error {
  constructor(
    readonly migration: Migration,
    readonly statement: Statement,
    readonly fault: ServerFault,
  ) {
    super(fault.message);
  }
}

/** The same statement for any server. From version 19 on, PostgreSQL reads escapes only in an escape string. */
function sqlOf(statement: Statement): string {
  const { text, hasEscapes } = statement;
  const setting = settingIn(statement)?.name;
  // The file has been decoded, and the connection speaks UTF-8.
  if (setting === 'client_encoding') return '';
  if (setting === 'standard_conforming_strings')
    return `do ${dollarQuoted(`begin ${text}; exception when feature_not_supported then null; end`)}`;
  if (!hasEscapes || !text.includes('\\')) return text;
  const plain = tokenizeAll(text, true).filter(
    ({ kind, value }) => kind === 'string' && /^n?'.*\\/is.test(value),
  );
  return applyEdits(
    text,
    plain.map(({ start, value }) =>
      value.startsWith("'") ? { start, end: start, text: ' E' } : { start, end: start + 1, text: 'nchar E' },
    ),
  );
}

/** `scratch` is given for a database that only stands in for the target. */
export async function execute(
  connection: Connection,
  migration: Migration,
  statement: Statement,
  scratch?: Scratch,
): Promise<void> {
  try {
    for (const each of scratch ? inScratch(statement, scratch) : [statement])
      await (each.data === undefined ? connection.run(sqlOf(each)) : connection.copy(sqlOf(each), each.data));
  } catch (error) {
    throw isFault(error) ? new StatementFailure(migration, statement, error) : error;
  }
}

const BATCH = 200;

/**
 * Runs the statements of a large file in few round trips, inside a transaction. If that does not work it is false,
 * and leaves them to be run one by one, which tells where the fault is.
 */
export async function executeInBatches(
  connection: Connection,
  migration: Migration,
  statements: readonly Statement[],
  scratch: Scratch,
): Promise<boolean> {
  const isPlain = ({ data, hasEscapes }: Statement): boolean => data === undefined && !hasEscapes;
  if (statements.length < BATCH || migration.hosted?.program || !statements.every(isPlain)) return false;
  const texts = statements.flatMap((statement) => inScratch(statement, scratch)).map(sqlOf);
  await connection.run('savepoint batches');
  try {
    for (let at = 0; at < texts.length; at += BATCH)
      await connection.run(texts.slice(at, at + BATCH).join('\n;'));
    return true;
  } catch (error) {
    if (!isFault(error)) throw error;
    await connection.run('rollback to batches');
    return false;
  }
}

/** Runs a file's statements, or the code that they were recorded from. */
export async function executeAll(
  connection: Connection,
  migration: Migration,
  statements: readonly Statement[],
  scratch?: Scratch,
): Promise<void> {
  const program = migration.hosted?.program;
  if (!program) {
    for (const statement of statements) await execute(connection, migration, statement, scratch);
    return;
  }
  await program.run(async (sql, start) => {
    let result: QueryResult = { rows: [], rowCount: null };
    for (const written of splitScript(sql).statements.filter((each) => !isBoundary(each))) {
      const statement = { ...written, start, end: start };
      for (const { text } of scratch ? inScratch(statement, scratch) : [statement])
        result = await connection.objects(text).catch((error: unknown) => {
          throw isFault(error) ? new StatementFailure(migration, statement, error) : error;
        });
    }
    return result;
  });
}

export const RESET_SESSION = 'reset session authorization; reset role; reset all; discard temp';

/** A pooler may have prepared statements of its own in the session. */
const DEALLOCATE = `do $$ declare own text; begin
  for own in select name from pg_catalog.pg_prepared_statements where from_sql loop
    execute pg_catalog.format('deallocate %I', own);
  end loop; end $$`;

const UNDONE_BY: Readonly<Record<string, string>> = {
  prepare: DEALLOCATE,
  declare: 'close all',
  listen: 'unlisten *',
};

/** Undoes what a file may have done to its session, so that neither the next file nor a pooler's next client meets it. */
export function resetAfter({ units }: ParsedMigration): string {
  const verbs = new Set<string>();
  for (const { statements } of units) for (const { verb } of statements) verbs.add(verb);
  const more = Object.entries(UNDONE_BY).flatMap(([verb, sql]) => (verbs.has(verb) ? sql : []));
  return [...more, RESET_SESSION].join('; ');
}

/** Where in a statement the server's error points, as nearly as it says. */
export function offsetOfFault(
  sql: string,
  { position, internalPosition, internalQuery }: ServerFault,
): number | undefined {
  if (position) return offsetOfPosition(sql, Number(position));
  const inner = internalQuery ? sql.indexOf(internalQuery) : -1;
  return inner < 0 ? undefined : inner + offsetOfPosition(internalQuery ?? '', Number(internalPosition ?? 1));
}

/** The role that an error says is missing. The message may be in any language. */
export function missingRole(error: unknown): string | undefined {
  if (!(error instanceof StatementFailure)) return undefined;
  const { code, routine = '', message } = error.fault;
  const isAboutRole = /^get_role/.test(routine) || /^role ".*" does not exist$/s.test(message);
  return ['42704', '22023'].includes(code) && isAboutRole
    ? /["«»„]\s?(.+?)\s?["»«“][^"«»“]*$/s.exec(message)?.[1]
    : undefined;
}

/** Something depends on what is dropped; something uses the column that is retyped. */
export const isDependencyFailure = ({ fault }: StatementFailure): boolean =>
  fault.code === '2BP01' || fault.code === '0A000';

const REMEDIES: Readonly<Record<string, string>> = {
  '25001': 'Put the statement in a file of its own, with the line: -- routines:no-transaction',
  '2D000': 'To commit midway, add the line: -- routines:no-transaction',
  '55P04': 'A new enum label can be used only after a commit: move what uses it to a later file.',
  '57014': 'Raise --statement-timeout, or make the statement quicker.',
  '42501': 'Run the migration as a user who has this right.',
};

export function describeFailure({ migration, statement, fault }: StatementFailure, remedy: string): Finding {
  const offset = statement.start + (offsetOfFault(statement.text, fault) ?? 0);
  return {
    code: 'migration-failed',
    message: `${fault.message} (SQLSTATE ${fault.code})`,
    location: locationAt(migration.path, migration.text, offset),
    notes: [...notesOf(fault), ...(fault.where && !fault.position ? [`Where: ${fault.where}`] : [])],
    remedy: REMEDIES[fault.code] ?? remedy,
  };
}

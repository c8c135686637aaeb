import {
  asError,
  locationAt,
  throwIfErrors,
  type Diagnostic,
  type Finding,
} from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import { opening, splitScript, type Script, type Statement } from '../sql/script.js';
import { addedLabel, moveIn } from '../sql/subjects.js';
import { DIRECTIVE_NAMES, parseDirectives, type Directives } from './directives.js';
import { withText, type Migration } from './files.js';
import { impliedClaims } from './format-1.js';

/** Statements that run in one transaction. */
export interface Unit {
  readonly statements: readonly Statement[];
  /** The file's own BEGIN, if it has one here. */
  readonly begin?: Statement | undefined;
}

export interface ParsedMigration extends Migration, Directives {
  /** One for the whole file, unless it is marked no-transaction. */
  readonly units: readonly Unit[];
  /** The tables that it renames, each by its old name and its new. */
  readonly moves: readonly (readonly [string, string])[];
}

export const statementsOf = ({ units }: Pick<ParsedMigration, 'units'>): Statement[] =>
  units.flatMap(({ statements }) => statements);

function control(statement: Statement): 'begin' | 'commit' | 'other' | undefined {
  if (!/^(?:begin|start|commit|end|abort|prepare|rollback)$/.test(statement.verb)) return undefined;
  const words = opening(statement);
  if (/^(?:begin|start transaction)\b/.test(words)) return 'begin';
  if (/^(?:commit|end)(?: work| transaction)?(?: and no chain)?$/.test(words)) return 'commit';
  return /^(?:commit|end|abort|prepare transaction|rollback(?!.* to ))\b/.test(words) ? 'other' : undefined;
}

/** BEGIN or COMMIT, in any of their spellings. */
export const isBoundary = (statement: Statement): boolean =>
  control(statement) === 'begin' ||
  (/^(?:commit|end)$/.test(statement.verb) && !/prepared/.test(opening(statement)));

type Report = (start: number, finding: Omit<Finding, 'location' | 'code'>, code?: Finding['code']) => void;

/** Each BEGIN ... COMMIT is a unit, and so is each statement outside one. */
function group(statements: readonly Statement[], report: Report): Unit[] {
  const units: Unit[] = [];
  let open: { begin: Statement; statements: Statement[] } | undefined;
  for (const statement of statements) {
    const kind = control(statement);
    if (kind === 'begin' && !open) units.push((open = { begin: statement, statements: [] }));
    else if (kind === 'commit' && open) open = undefined;
    else if (kind === 'commit') units.push({ begin: statement, statements: [] });
    else if (kind)
      report(statement.start, {
        message: 'a migration cannot control its transaction in this way',
        remedy: 'Remove the statement. Only BEGIN and COMMIT, in pairs, are allowed.',
      });
    else if (open) open.statements.push(statement);
    else units.push({ statements: [statement] });
  }
  if (open)
    report(open.begin.start, {
      message: 'this BEGIN has no COMMIT',
      remedy: 'Add one, or remove the BEGIN: each file runs in a transaction anyway.',
    });
  return units;
}

function asOneUnit(statements: readonly Statement[], units: readonly Unit[], report: Report): Unit {
  const midway = statements.slice(0, -1).find((statement) => control(statement) === 'commit');
  if (midway) {
    report(midway.start, {
      message: 'the file commits midway, so a failure would leave it half applied',
      remedy: 'Split it into two files, or add the line: -- routines:no-transaction',
    });
  }
  const begin = units[0]?.begin;
  const [first, ...rest] = statementsOf({ units });
  // It must come before any query, and the runner's own come before the file's.
  if (first && /^set transaction (?:isolation|read)/.test(opening(first))) {
    return { begin: { ...first, text: `begin; ${first.text}` }, statements: rest };
  }
  return {
    begin: begin && control(begin) === 'begin' ? begin : undefined,
    statements: statementsOf({ units }),
  };
}

const REFUSES_TRANSACTION =
  /^(?:vacuum|(?:create (?:unique )?index|drop index|reindex .*?) concurrently)\b|^alter table .* detach partition .* concurrently\b/;

/** Other tools have no directive for a file that cannot run in one transaction, so its statements must show that. */
function needsCommits(statements: readonly Statement[]): boolean {
  const labels: string[] = [];
  return statements.some((statement) => {
    const added = addedLabel(statement);
    if (added !== undefined) labels.push(added);
    return (
      added === undefined &&
      (labels.some((label) => statement.text.includes(`'${label}'`)) ||
        REFUSES_TRANSACTION.test(opening(statement)))
    );
  });
}

function checkText(text: string, { commands, unclosed }: Script, report: Report): void {
  if (text.includes('\0'))
    report(text.indexOf('\0'), {
      message: 'the file holds a NUL character',
      remedy: 'Remove it, and save the file as UTF-8.',
    });
  if (unclosed) {
    const what =
      { comment: 'comment', quoted: 'quoted name', dollar: 'dollar-quoted string' }[
        unclosed.kind as string
      ] ?? 'string';
    report(unclosed.start, {
      message: `this ${what} is never closed`,
      remedy: 'Close it. If the file was cut short, restore it.',
    });
  }
  // pg_dump writes these two to protect psql from the dump.
  for (const { text: command, start } of commands.filter((line) => !/^\\(?:un)?restrict\b/.test(line.text))) {
    report(start, {
      message: `${command.split(/\s/)[0] ?? ''} is a psql command, not SQL`,
      remedy: 'Remove it: migrations are sent to the server as they are.',
    });
  }
}

/** Marks each statement that follows the directive. */
function withTargetOnly({ statements, comments }: Script, report: Report): readonly Statement[] {
  const marks = comments.filter(({ text }) => /^--\s*routines:\s*target-only\b/.test(text));
  if (marks.length === 0) return statements;
  const marked = [...statements];
  let at = 0;
  for (const { start } of marks) {
    while ((marked[at]?.start ?? Infinity) < start) at++;
    const statement = marked[at];
    if (statement && !control(statement)) marked[at] = { ...statement, isTargetOnly: true };
    else
      report(start, {
        message: 'routines:target-only has no statement to apply to',
        remedy: 'Put it on the line before one.',
      });
  }
  return marked;
}

function parseOne(migration: Migration, diagnostics: Diagnostic[]): ParsedMigration {
  const { path, text } = migration;
  const report: Report = (start, finding, code = 'bad-migration') => {
    diagnostics.push(asError({ code, ...finding, location: locationAt(path, text, start) }));
  };
  const script = splitScript(text);
  const { directives, bad } = parseDirectives(script.comments);
  for (const { start, message, isNewer } of bad) {
    const remedy =
      suggest(/routines:(\S*)$/.exec(message)?.[1] ?? '', DIRECTIVE_NAMES) ??
      'Correct the line, or restore the file from version control.';
    report(
      start,
      { message, remedy: isNewer ? 'Upgrade pg-routines.' : remedy },
      isNewer ? 'newer-format' : undefined,
    );
  }
  checkText(text, script, report);
  // A host has its own rules for BEGIN and COMMIT, and the shadow ends up the same without them.
  const statements = withTargetOnly(script, report).filter((each) => !migration.hosted || !isBoundary(each));
  const noTransaction =
    directives.noTransaction || (migration.hosted !== undefined && needsCommits(statements));
  const units = group(statements, report);
  const isGeneratedInFormat1 = directives.format === 1 && directives.generatedAfter !== undefined;
  return {
    ...migration,
    ...directives,
    noTransaction,
    // Code cannot be run a statement at a time.
    hosted: noTransaction && migration.hosted ? withText(migration, text).hosted : migration.hosted,
    moves: statements.map(moveIn).filter((move) => move !== undefined),
    claims: [...directives.claims, ...(isGeneratedInFormat1 ? impliedClaims(statements) : [])],
    units: noTransaction
      ? units.filter(({ statements }) => statements.length > 0)
      : [asOneUnit(statements, units, report)],
  };
}

/** Reports what is wrong with any of the files, before one of them runs. */
export function parseMigrations(migrations: readonly Migration[]): ParsedMigration[] {
  const diagnostics: Diagnostic[] = [];
  const parsed = migrations.map((migration) => parseOne(migration, diagnostics));
  throwIfErrors(diagnostics);
  return parsed;
}

export function parseMigration(migration: Migration): ParsedMigration {
  const diagnostics: Diagnostic[] = [];
  const parsed = parseOne(migration, diagnostics);
  throwIfErrors(diagnostics);
  return parsed;
}

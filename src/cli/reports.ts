import { existsSync } from 'node:fs';
import type { DeployOptions } from '../commands/deploying.js';
import type {
  DevUpdate,
  DriftResult,
  GenerateResult,
  MigrateResult,
  PullResult,
  StatusResult,
} from '../commands/index.js';
import type { SquashResult } from '../commands/squash.js';
import { isError } from '../diagnostics/diagnostic.js';
import { count, list } from '../diagnostics/words.js';
import { IS_NEW } from '../plan/hazard.js';
import { groupBy } from '../support/collections.js';
import type { Terminal } from './terminal.js';

/** What each command says to a person. */

function covered({ declarations, bodies, passedOver }: GenerateResult['coverage']): string {
  const skipped =
    passedOver > 0 ? `; passed over ${count(passedOver, 'statement')} that only running could check` : '';
  return `Checked ${count(declarations, 'declaration')} and ${bodies} ${bodies === 1 ? 'body' : 'bodies'}${skipped}.`;
}

export function reportInit(
  terminal: Terminal,
  { files, host }: { files: readonly string[]; host?: string },
): void {
  if (files.length === 0) return terminal.say('The project is already set up.');
  for (const file of files) terminal.say(`Wrote ${file}`);
  if (host)
    terminal.say(
      `The config has host: '${host}'. That tool keeps running the migrations, and ours go among its own.`,
    );
  terminal.say('Next: routines generate');
}

const MOST_LISTED = 12;

/** All that breaks is listed. The rest is cut short. */
function reportChanges(terminal: Terminal, hazards: GenerateResult['hazards']): void {
  const groups = groupBy(hazards, ({ level, reason }) => (reason === IS_NEW ? 'new' : level));
  const headings = [
    [
      'breaking',
      terminal.paint('red', 'Breaking changes, for services that run the previous wrappers:'),
      Infinity,
    ],
    ['safe', terminal.paint('green', 'Safe changes:'), MOST_LISTED],
    ['new', terminal.paint('green', 'New:'), MOST_LISTED],
  ] as const;
  for (const [group, heading, most] of headings) {
    const members = groups.get(group) ?? [];
    if (members.length > 0) terminal.say(heading);
    for (const { object, reason } of members.slice(0, most))
      terminal.say(`  ${object}${group === 'new' ? '' : `: ${reason}`}`);
    if (members.length > most) terminal.say(`  and ${members.length - most} more`);
  }
}

export function reportGenerate(
  terminal: Terminal,
  { migrations, files, hazards, warnings, notes, coverage }: GenerateResult,
): void {
  terminal.diagnostics(warnings);
  terminal.say(covered(coverage));
  reportChanges(terminal, hazards);
  for (const path of migrations) terminal.say(`Wrote ${path}`);
  const wrappers = files.filter((path) => path.endsWith('.ts') && !migrations.includes(path));
  for (const [verb, paths] of groupBy(wrappers, (path) => (existsSync(path) ? 'Updated' : 'Deleted')))
    terminal.say(`${verb} ${list(paths, 3)}`);
  if (files.length === 0) terminal.say('Everything is up to date.');
  for (const note of notes) terminal.say(note);
}

export function deployListeners(
  terminal: Terminal,
  isSeveral: boolean,
): Pick<DeployOptions, 'onEvent' | 'onNotice'> {
  const placeOf = (database: string): string => (isSeveral ? `${database}: ` : '');
  const onNotice: DeployOptions['onNotice'] = ({ database, name, severity, message }) =>
    terminal.warn(`${placeOf(database)}${name}: ${severity}: ${message}`);
  const onEvent: DeployOptions['onEvent'] = (event) => {
    const where = placeOf(event.database);
    if (event.kind === 'applied')
      return terminal.say(`${where}Applied ${event.name} (${event.durationMs} ms)`);
    if (event.kind === 'waiting') return terminal.warn(`${where}Waiting for another deploy`);
    const blockers = event.blockers.map((blocker) => `\n  blocked by ${blocker}`).join('');
    terminal.warn(
      `${where}${event.name} could not get a lock; trying again in ${event.retryInMs} ms${blockers}`,
    );
  };
  return { onEvent, onNotice };
}

export function reportMigrate(
  terminal: Terminal,
  { databases, warnings }: MigrateResult,
  mode: { dryRun?: boolean | undefined; isBaseline: boolean },
): void {
  terminal.diagnostics(warnings);
  for (const { database, applied, ahead, diagnostics } of databases) {
    const verb = mode.isBaseline
      ? mode.dryRun
        ? 'Would mark as applied'
        : 'Marked as applied'
      : mode.dryRun
        ? 'Would apply'
        : undefined;
    for (const name of verb ? applied : []) terminal.say(`${verb ?? ''} ${name}`);
    if (diagnostics.length > 0)
      terminal.say(`${database}: failed after ${count(applied.length, 'migration')}`);
    else if (ahead.length > 0)
      terminal.say(`${database} is ahead of this checkout by ${list(ahead)}, and was left alone.`);
    else if (!verb || applied.length === 0) terminal.say(`${database} has all the migrations.`);
  }
}

export function reportStatus(terminal: Terminal, { database, migrations, warnings }: StatusResult): void {
  terminal.diagnostics(warnings);
  for (const { name, state, appliedAt } of migrations) {
    const colour =
      state === 'applied' ? 'green' : state === 'pending' || state === 'ahead' ? 'yellow' : 'red';
    terminal.say(
      `${terminal.paint(colour, state.padEnd(10))}  ${name}${appliedAt ? terminal.paint('dim', `  ${appliedAt}`) : ''}`,
    );
  }
  const states = migrations.map(({ state }) => state);
  const totals = [...new Set(['applied', 'pending', ...states])].map(
    (state) => `${states.filter((each) => each === state).length} ${state}`,
  );
  terminal.say(`${database}: ${totals.join(', ')}`);
}

export function reportDrift(
  terminal: Terminal,
  { database, differences, pending, warnings }: DriftResult,
): void {
  terminal.diagnostics(warnings);
  if (pending.length > 0) terminal.say(`Not applied yet, and so not compared: ${list(pending)}`);
  const titles = { changed: 'differs', missing: 'is missing', unexpected: 'comes from no migration' };
  for (const { object, kind, diff } of differences) {
    const lines = diff
      .split('\n')
      .map(
        (line) =>
          `  ${line.startsWith('-') ? terminal.paint('red', line) : line.startsWith('+') ? terminal.paint('green', line) : line}`,
      );
    terminal.say(`${terminal.paint('bold', `${object} ${titles[kind]}`)}\n${lines.join('\n')}\n`);
  }
  terminal.say(
    differences.length === 0
      ? `${database} matches its ${pending.length > 0 ? 'applied ' : ''}migrations.`
      : `${database}: ${count(differences.length, 'difference')} (- migrations, + database)`,
  );
  const mend = differences.map((difference) => difference.mend ?? '').join('');
  if (mend) terminal.say(`To put the grants right, run this on the database:\n\n${mend}`);
  if (differences.length > 0)
    terminal.say(
      `To keep a change, declare it and generate. To undo ${mend ? 'any other' : 'one'}, run the statement from its migration again.`,
    );
}

export function reportPull(
  terminal: Terminal,
  { files, adopted, unowned, broken, warnings, next }: PullResult,
): void {
  terminal.diagnostics(warnings);
  terminal.say(
    `Adopted ${count(adopted.length, 'object')}, and wrote:\n${files.map((file) => `  ${file}`).join('\n')}`,
  );
  const sections = [
    ['Left unmanaged', unowned],
    ['Declared with check: false, because the body fails the checks', broken],
  ] as const;
  for (const [title, remarks] of sections.filter(([, members]) => members.length > 0)) {
    terminal.say(`${title}:\n${remarks.map(({ object, reason }) => `  ${object}: ${reason}`).join('\n')}`);
  }
  terminal.say(
    next
      ? `Next: ${next}`
      : 'Next, on each database that already has this schema: routines migrate --baseline',
  );
}

export function reportSquash(terminal: Terminal, { file, replaced, folder }: SquashResult): void {
  terminal.say(
    `Wrote ${file} in place of ${count(replaced.length, 'migration')}. It has all their hand-written statements, and so their rows.`,
  );
  terminal.say(`The old files are in ${folder}. Delete that once every database has run them.`);
}

export function reportDev(terminal: Terminal, { dropped, ...update }: DevUpdate): void {
  const { diagnostics, applied, changed, coverage, durationMs } = update;
  terminal.json(update, 0);
  terminal.diagnostics(diagnostics);
  for (const name of applied) terminal.say(`Applied ${name}`);
  const updated = changed.filter((key) => !dropped.includes(key));
  if (updated.length > 0) terminal.say(`Updated ${list(updated)}`);
  if (dropped.length > 0) terminal.say(`Dropped ${list(dropped)}`);
  const verdict =
    diagnostics.some(isError) || !coverage
      ? terminal.paint('red', 'Waiting for a fix.')
      : terminal.paint('green', covered(coverage));
  terminal.say(`${verdict} ${terminal.paint('dim', `(${durationMs} ms)`)}`);
}

import { statementsOf, type ParsedMigration, type Unit } from '../../migrations/parse.js';
import { settingIn, type Line, type Statement } from '../../sql/script.js';
import { runsOf } from '../../support/collections.js';
import { sectionsIn } from '../sections.js';

/** A history as passages of SQL: those that people wrote, and those that we did. */

export interface Passage extends Unit {
  readonly migration: ParsedMigration;
  readonly isOurs: boolean;
  /** Whether it runs outside any transaction. */
  readonly isBare: boolean;
  readonly endsFile: boolean;
}

export function passagesOf(migration: ParsedMigration): Passage[] {
  const sections = sectionsIn(migration.text);
  const isOurs = ({ start }: Statement): boolean =>
    migration.generatedAfter !== undefined ||
    sections.some((section) => start > section.start && start < section.end);
  const passages = migration.units.flatMap(({ statements, begin }) =>
    runsOf(statements, isOurs).map((run) => ({
      migration,
      statements: run,
      isOurs: run.some(isOurs),
      isBare: migration.noTransaction && !begin,
    })),
  );
  return passages.map((passage, i) => ({ ...passage, endsFile: i === passages.length - 1 }));
}

/** Its statements as they were written, each with the comments before it. */
export function textOf({ migration, statements }: Passage, comments: readonly Line[]): string {
  const all = statementsOf(migration);
  const [first, last] = [statements[0], statements.at(-1)];
  const from = all[all.findIndex((statement) => statement === first) - 1]?.end ?? 0;
  const to = last === all.at(-1) ? Infinity : (last?.start ?? 0);
  const kept = comments.filter(
    ({ text, start }) =>
      start >= from && start < to && !/^--\s*routines:(?!\s*target-only)|^-- Written by `routines/.test(text),
  );
  const pieces = [
    ...kept.map(({ start, text }) => ({ start, text })),
    // The baseline is in UTF-8, whatever this file was in.
    ...statements
      .filter((statement) => settingIn(statement)?.name !== 'client_encoding')
      .map(({ start, text, data }) => ({
        start,
        text: `${text};${data === undefined ? '' : `\n${data.replace(/[^\n]$/, '$&\n')}\\.`}`,
      })),
  ].sort((a, b) => a.start - b.start);
  return pieces
    .map(
      ({ start, text }, i) =>
        `${i > 0 && /\n\s*\n\s*$/.test(migration.text.slice(Math.max(0, start - 80), start)) ? '\n' : ''}${text}\n`,
    )
    .join('');
}

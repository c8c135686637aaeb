import { directive, withFormat } from '../migrations/directives.js';
import { migrationOf } from '../migrations/files.js';
import { parseMigration, statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { splitScript } from '../sql/script.js';

/** The marked parts that `generate` adds to a hand-written file, to take our objects down and put them back. */

const NOTE = '-- Written by `routines generate`. To have it written afresh, delete both marked sections.';

/** Where each section starts and ends in a file's text. */
export function sectionsIn(text: string): { start: number; end: number }[] {
  const marks = splitScript(text).comments.filter((comment) =>
    /^-- routines:(?:begin|end) /.test(comment.text),
  );
  return marks.flatMap(({ start }, i) => {
    const end = i % 2 === 0 ? marks[i + 1] : undefined;
    return end ? { start, end: end.start + end.text.length } : [];
  });
}

export function withoutSections(migration: ParsedMigration): ParsedMigration {
  const { name, path, text } = migration;
  const stripped = sectionsIn(text).reduceRight(
    (rest, { start, end }) => rest.slice(0, start) + rest.slice(end).replace(/^\n\n?/, ''),
    text,
  );
  return stripped === text ? migration : parseMigration(migrationOf(name, path, stripped));
}

const section = (name: string, body: string): string =>
  `${directive('begin', name)}\n${NOTE}\n${body}${directive('end', name)}\n`;

/** The user's own text stays as it is, inside any BEGIN and COMMIT of theirs. */
export function withSections(migration: ParsedMigration, takeDown: string, putBack: string): ParsedMigration {
  const { name, path, text, units } = migration;
  const { statements } = splitScript(text);
  const own = statementsOf(migration);
  const isWrapped = units[0]?.begin !== undefined;
  const start = isWrapped ? (own[0]?.start ?? 0) : (/^--\s*routines:format.*\n+/.exec(text)?.[0].length ?? 0);
  const commit = statements.find((statement) => statement.start > (own.at(-1)?.start ?? 0));
  const end = commit?.start ?? text.length;

  const lastEnd = own.at(-1)?.end ?? end;
  // Another statement after it shows whether the last one is closed.
  const isClosed = splitScript(`${text.slice(start, end)}\nselect`).statements.length > own.length;
  const middle = `${text.slice(start, lastEnd)}${isClosed ? '' : ';'}${text.slice(lastEnd, end)}`.trimEnd();
  const parts = [
    text.slice(0, start),
    section('take-down', takeDown),
    `\n${middle}\n\n`,
    section('put-back', putBack),
    text.slice(end),
  ];
  return parseMigration(migrationOf(name, path, withFormat(parts.join(''))));
}

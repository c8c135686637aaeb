import { directive, withFormat } from '../migrations/directives.js';
import { withText } from '../migrations/files.js';
import { parseMigration, statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { is, tokenAt } from '../sql/lexer.js';
import { splitScript, type Statement } from '../sql/script.js';

/** The marked parts that `generate` adds to a hand-written file, to take our objects down, put them back, or create them. */

const NOTE = '-- Written by `routines generate`. To have it written afresh, delete all marked sections.';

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
  const { text } = migration;
  const stripped = sectionsIn(text).reduceRight(
    (rest, { start, end }) => rest.slice(0, start) + rest.slice(end).replace(/^\n\n?/, ''),
    text,
  );
  return stripped === text && !migration.hosted?.program
    ? migration
    : parseMigration(withText(migration, stripped));
}

export interface Section {
  readonly name: 'take-down' | 'put-back' | 'declared';
  /** The index of the user's statement that follows it. */
  readonly before: number;
  readonly body: string;
}

/** Where a statement is over: past its semicolon, a comment on the same line, and any data. */
function endOf(text: string, { end, data }: Statement): { at: number; isClosed: boolean } {
  let token = tokenAt(text, end);
  while (token?.kind === 'comment') token = tokenAt(text, token.end);
  const isClosed = is(token, ';');
  const from = isClosed ? (token?.end ?? end) : end;
  const tail = data === undefined ? /^[ \t]*(?:--.*)?/ : /^[^]*?(?:\n\\\.(?=\n|$)|$)/;
  return { at: from + (tail.exec(text.slice(from))?.[0].length ?? 0), isClosed };
}

/** The user's own text stays as it is, and each statement keeps the comments before it. */
export function withSections(migration: ParsedMigration, sections: readonly Section[]): ParsedMigration {
  const { text } = migration;
  const all = splitScript(text).statements;
  const own = statementsOf(migration);
  const format = /^--\s*routines:format.*/.exec(text)?.[0].length ?? 0;
  let [result, done] = ['', 0];
  for (const { name: title, before, body } of sections) {
    const previous = own[before - 1] ?? all.findLast(({ start }) => start < (own[0]?.start ?? 0));
    const { at, isClosed } = previous
      ? endOf(text, previous)
      : { at: own.length === 0 && title === 'put-back' ? text.length : format, isClosed: true };
    const piece =
      isClosed || !previous || at === done
        ? text.slice(done, at)
        : `${text.slice(done, previous.end)};${text.slice(previous.end, at)}`;
    result = joined(
      joined(result, piece),
      `${directive('begin', title)}\n${NOTE}\n${body}${directive('end', title)}\n`,
    );
    done = at;
  }
  return parseMigration(withText(migration, withFormat(joined(result, text.slice(done)))));
}

const joined = (a: string, b: string): string =>
  b.trim() === '' ? a : a.trim() === '' ? b : `${a.trimEnd()}\n\n${b.replace(/^(?:[ \t]*\n)+|^ +/, '')}`;

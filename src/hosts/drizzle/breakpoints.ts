import { failure, locationAt } from '../../diagnostics/diagnostic.js';
import { splitScript } from '../../sql/script.js';
import { applyEdits } from '../../support/edits.js';

/** Drizzle cuts a file at this comment, wherever it stands, and sends the pieces one by one. */
const BREAKPOINT = '--> statement-breakpoint';

/** `drizzle-kit pull` writes what a database has already as a migration that is all one comment. */
const PULLED = /^(-- Current sql file was generated after introspecting.*\n--.*\n)\/\*([^]*)\*\/\s*$/;

/** The text as a server would read it whole. A breakpoint ends a statement too, and SQL may follow it on its line. */
export function asPlainSql(text: string): string {
  const pieces = text.replace(PULLED, '$1$2').split(BREAKPOINT);
  return pieces
    .map((piece, i) => {
      const last = i < pieces.length - 1 ? splitScript(piece).statements.at(-1) : undefined;
      const closed =
        last && !/^\s*;/.test(piece.slice(last.end))
          ? `${piece.slice(0, last.end)};${piece.slice(last.end)}`
          : piece;
      return i > 0 && /^[ \t]*\S/.test(closed) ? `\n${closed}` : closed;
    })
    .join(BREAKPOINT);
}

/** Some of Drizzle's drivers take only one statement at a time. */
export function withBreakpoints(text: string, path: string): string {
  const { statements } = splitScript(text);
  const holder = statements.find((statement) => statement.text.includes(BREAKPOINT));
  if (holder) {
    throw failure({
      code: 'host-conflict',
      message: `Drizzle would cut a statement in two at the words "${BREAKPOINT}"`,
      notes: [`In: ${locationAt(path, holder.text, holder.text.indexOf(BREAKPOINT)).excerpt.trim()}`],
      remedy: 'Take them out of the declaration, or join them from two strings.',
    });
  }
  const edits = statements.flatMap(({ end }, i) => {
    const gap = text.slice(end, statements[i + 1]?.start ?? end);
    const at = end + (/^\s*;(?:[ \t]*--.*)?/.exec(gap)?.[0].length ?? 0);
    const isLineOver = text[at] === '\n';
    return gap === '' || gap.includes(BREAKPOINT)
      ? []
      : { start: at, end: at, text: `\n${BREAKPOINT}${isLineOver ? '' : '\n'}` };
  });
  return applyEdits(text, edits);
}

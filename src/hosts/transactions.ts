import { failure, locationAt } from '../diagnostics/diagnostic.js';
import type { Migration } from '../migrations/files.js';
import { isBoundary } from '../migrations/parse.js';
import { splitScript } from '../sql/script.js';
import { addedLabel } from '../sql/subjects.js';
import { applyEdits } from '../support/edits.js';
import type { NewScript } from './host.js';

/** Hosts have transactions of their own, or none. A file must be safe in those. */

/** Outside a transaction it fails, where a COMMIT and a BEGIN would open one that nobody ends. */
export const COMMIT = 'commit and chain';

const COMMIT_LINES = `-- A new enum label cannot be used until it is committed.\n${COMMIT};\n`;

/** Puts lines after the directives at the head of a file. */
const atHead = (text: string, lines: string): string =>
  text.replace(/^(?:-- routines:(?!begin |target-only).*\n|\n)*/, (head) => `${head}${lines}\n`);

/** The labels that are not committed after these texts, if one transaction runs them all. */
function uncommittedLabels(texts: readonly string[]): string[] {
  let labels: string[] = [];
  for (const text of texts.filter((each) => /add\s+value|commit/i.test(each))) {
    for (const statement of splitScript(text).statements) {
      if (isBoundary(statement) && !/^(?:begin|start)$/.test(statement.verb)) labels = [];
      labels.push(...[addedLabel(statement) ?? []].flat());
    }
  }
  return labels;
}

/**
 * For a host that runs all pending files in one transaction. A file commits before it uses an earlier one's label: what
 * is committed is then whole files, with their rows in the ledger. One that adds labels does nothing else and may be
 * repeated, so it commits them itself, for the sake of hand-written files.
 */
export function withCommits(earlier: readonly Migration[], added: readonly NewScript[]): NewScript[] {
  const texts = earlier.map(({ text }) => text);
  return added.map((script) => {
    const { statements } = splitScript(script.text);
    const isUsed = (label: string): boolean =>
      /[^\w -]/.test(label) || statements.some(({ text }) => new RegExp(`['{,"]${label}['},"]`).test(text));
    const text = statements.some((statement) => addedLabel(statement) !== undefined)
      ? `${script.text}\n${COMMIT_LINES}`
      : statements.length > 0 && uncommittedLabels(texts).some(isUsed)
        ? atHead(script.text, COMMIT_LINES)
        : script.text;
    texts.push(text);
    return { ...script, text };
  });
}

/** For a host that commits each statement. A COMMIT midway would leave the file half applied, with our objects taken down. */
export function inOneTransaction(text: string): string {
  const plain = text.replace(/^begin;\n\n([^]*)\ncommit;\n$/m, '$1');
  const { statements } = splitScript(plain);
  const last = statements.at(-1);
  if (!last) return text;
  const edits = statements.filter(isBoundary).map(({ start, end, text: own }) => ({
    start,
    end: end + (plain[end] === ';' ? 1 : 0),
    text: `/* ${own}; is left out: the whole file is one transaction. */`,
  }));
  const closing =
    isBoundary(last) || /^\s*;/.test(plain.slice(last.end))
      ? []
      : [{ start: last.end, end: last.end, text: ';' }];
  return `${atHead(applyEdits(plain, [...edits, ...closing]).trimEnd(), 'begin;\n')}\n\ncommit;\n`;
}

/** For a host that gives a file a transaction, which the file may end early. */
export function requireOneTransaction(text: string, path: string): string {
  const { statements, comments } = splitScript(text);
  const marks = comments.filter((comment) =>
    /^-- routines:(?:begin take-down|end put-back)/.test(comment.text),
  );
  const isDown = (offset: number): boolean =>
    marks.findLast(({ start }) => start < offset)?.text.endsWith('take-down') === true;
  const midway = statements.find((each) => isBoundary(each) && isDown(each.start));
  if (!midway) return text;
  throw failure({
    code: 'bad-migration',
    message: `the file has a ${midway.verb.toUpperCase()} where declared objects must be taken down`,
    location: locationAt(path, '', 0),
    remedy: 'Remove it, or split the file there, and generate again.',
  });
}

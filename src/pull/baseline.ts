import { LEDGER_SCHEMA } from '../migrations/ledger.js';
import { opening, splitScript, type Statement } from '../sql/script.js';
import { groupBy } from '../support/collections.js';
import { applyEdits } from '../support/edits.js';

const ownerIn = ({ text, verb }: Statement): string | undefined =>
  verb === 'alter' ? / OWNER TO ((?:"[^"]*")+|\w+)$/.exec(text)?.[1] : undefined;

/** Makes a dump fit to run, as a migration, on any database and as any user. */
export function tidyDump(dump: string): string {
  const { statements, commands } = splitScript(dump);
  // Whoever runs the migration takes the place of the role that owns most things.
  const owners = groupBy(
    statements.flatMap((statement) => ownerIn(statement) ?? []),
    (owner) => owner,
  );
  const [mainOwner] = [...owners].sort(([, a], [, b]) => b.length - a.length)[0] ?? [];

  const edits = statements.flatMap((statement) => {
    const { start, end, text } = statement;
    const words = opening(statement);
    const isUnwanted =
      /^set (?:\w+_timeout|client_encoding)\b/.test(words) ||
      (mainOwner !== undefined && ownerIn(statement) === mainOwner) ||
      (statement.data === undefined && words.split(' ').includes(LEDGER_SCHEMA));
    if (isUnwanted)
      return [{ start, end: end + (/^;\n*/.exec(dump.slice(end, end + 4))?.[0].length ?? 0), text: '' }];
    return /^create schema (?!if )/.test(words)
      ? [{ start, end, text: text.replace(/^create schema/i, '$& IF NOT EXISTS') }]
      : [];
  });
  const restrictions = commands
    .filter(({ text }) => /^\\(?:un)?restrict\b/.test(text))
    .map(({ start, text }) => ({ start, end: start + text.length, text: '' }));

  return `${applyEdits(dump, [...edits, ...restrictions]).trim()}\n`;
}

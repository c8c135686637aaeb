import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { failure, locationAt, type Diagnostic } from '../../diagnostics/diagnostic.js';
import { readText, type FileChange } from '../../support/files.js';

/** Before 1.0, drizzle-kit lists its migrations in one file. */

export interface JournalEntry {
  readonly idx: number;
  /** A database runs an entry only if this is later than that of all which it has run. */
  readonly when: number;
  readonly tag: string;
  readonly version?: string;
  readonly breakpoints?: boolean;
}

const journalPath = (folder: string): string => join(folder, 'meta', '_journal.json');

function parse(path: string): { entries: JournalEntry[] } {
  const text = readText(path);
  try {
    const journal = JSON.parse(text) as { entries: JournalEntry[] };
    if (journal.entries.every(({ tag, when }) => typeof tag === 'string' && Number.isFinite(when)))
      return journal;
  } catch {
    // Whatever is wrong with it, the remedy is the same.
  }
  throw failure({
    code: 'bad-migration',
    message: "Drizzle's journal is not a list of entries with a tag and a time",
    location: locationAt(path, text, Math.max(0, text.search(/^<{7}/m))),
    remedy: 'If a merge left a conflict in it, keep the entries of both sides, in the order of their "when".',
  });
}

/** Nothing if there is no journal. */
export function readJournal(folder: string): JournalEntry[] | undefined {
  const path = journalPath(folder);
  return existsSync(path) ? parse(path).entries : undefined;
}

export function writeJournal(folder: string, entries: readonly JournalEntry[]): FileChange {
  const path = journalPath(folder);
  const journal = existsSync(path) ? parse(path) : { version: '7', dialect: 'postgresql' };
  return { path, content: JSON.stringify({ ...journal, entries }, null, 2) };
}

export function outOfTime(folder: string, entries: readonly JournalEntry[]): Diagnostic[] {
  let newest: JournalEntry | undefined;
  return entries.flatMap((entry) => {
    if (!newest || entry.when > newest.when) return ((newest = entry), []);
    const text = readText(journalPath(folder));
    return {
      severity: 'warning',
      code: 'suspect-migration',
      message: `${entry.tag} is no newer than ${newest.tag}, so drizzle-kit will skip it on a database that has run that one`,
      location: locationAt(journalPath(folder), text, text.indexOf(JSON.stringify(entry.tag))),
      remedy: `If no database has run it, set its "when" to ${newest.when + 1} or more. Otherwise put the entries in the order of their "when".`,
    };
  });
}

import { dirname, join } from 'node:path';
import { failure } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { groupBy } from '../support/collections.js';
import { replacedBy, type Replaced } from './directives.js';
import type { Migration } from './files.js';
import type { LedgerEntry } from './ledger.js';

/**
 * A baseline from `squash` names the files that it replaces. A database that ran them all counts as having run the
 * baseline. Its ledger stays as it is, so that an older checkout can still be deployed to it.
 */

/** Where the files that a baseline replaces are moved to, each lot in a folder with the baseline's name. */
export const SQUASHED_FOLDER = 'squashed';

function foldInto(
  baseline: Replaced,
  members: readonly Replaced[],
  entries: readonly LedgerEntry[],
  folder: string,
): readonly LedgerEntry[] {
  const sums = new Map(members.map(({ name, checksum }) => [name, checksum]));
  const found = entries.filter(({ name }) => sums.has(name));
  const last = found.at(-1);
  if (!last) return entries;
  const done = new Set(found.flatMap(({ name, state }) => (state === 'applied' ? name : [])));
  const lacking = members.flatMap(({ name }) => (done.has(name) ? [] : name));
  if (lacking.length > 0) {
    throw failure({
      code: 'squashed',
      message: `this database has run only some of the files that ${baseline.name} replaces, and lacks ${list(lacking)}`,
      remedy: `Run those first: routines migrate --migrations ${join(folder, SQUASHED_FOLDER, baseline.name)}. If that folder is gone, deploy a commit from before the squash.`,
    });
  }
  const other = found.find(({ name, checksum }) => sums.get(name) !== checksum);
  if (other) {
    throw failure({
      code: 'migration-edited',
      message: `this database ran another ${other.name} than the one that ${baseline.name} replaces`,
      remedy:
        'Go back to the files from before the squash, restore that one from version control, and squash again.',
    });
  }
  return entries.flatMap((entry) =>
    entry === last
      ? { ...last, name: baseline.name, checksum: baseline.checksum }
      : sums.has(entry.name)
        ? []
        : entry,
  );
}

/** The ledger's entries, with a baseline in the place of the files that it replaces. Throws if only some of those have run. */
export function withSquashed(
  migrations: readonly Migration[],
  recorded: readonly LedgerEntry[],
): readonly LedgerEntry[] {
  let entries = recorded;
  for (const migration of migrations) {
    const replaced = replacedBy(migration);
    for (const [into, members] of groupBy(replaced, (each) => each.into ?? migration.name))
      entries = foldInto(
        replaced.find(({ name }) => name === into) ?? migration,
        members,
        entries,
        dirname(migration.path),
      );
  }
  return entries;
}

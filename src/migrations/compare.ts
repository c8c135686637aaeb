import { asError, locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { objectsChangedBy } from '../sql/subjects.js';
import type { Migration } from './files.js';
import type { LedgerEntry } from './ledger.js';
import { parseMigration } from './parse.js';
import { withSquashed } from './squashed.js';

/** How a database stands to the files. */
export interface Comparison {
  /** The ledger's, with a baseline in the place of the files that it replaces. */
  readonly entries: readonly LedgerEntry[];
  /** In the order in which they will run, starting with one that is unfinished. */
  readonly pending: readonly Migration[];
  /** Applied by a later release than this checkout. */
  readonly ahead: readonly LedgerEntry[];
  readonly missing: readonly LedgerEntry[];
  readonly edited: readonly Migration[];
  readonly unfinished: LedgerEntry | undefined;
}

export function compareWithLedger(
  migrations: readonly Migration[],
  ledger: readonly LedgerEntry[],
): Comparison {
  const entries = withSquashed(migrations, ledger);
  const files = new Map(migrations.map((migration) => [migration.name, migration]));
  const recorded = new Map(entries.map((entry) => [entry.name, entry]));
  const unfinished = entries.find(({ name, state }) => state !== 'applied' && files.has(name));
  const resumed = migrations.filter(({ name }) => name === unfinished?.name);
  const pending = [...resumed, ...migrations.filter(({ name }) => !recorded.has(name))];

  // An older release has applied all that it knows of, and everything else came later.
  const lastKnown = entries.findLastIndex(({ name }) => files.has(name));
  const ahead = pending.length === 0 && migrations.length > 0 ? entries.slice(lastKnown + 1) : [];
  return {
    entries,
    pending,
    ahead,
    missing: entries.slice(0, entries.length - ahead.length).filter(({ name }) => !files.has(name)),
    edited: migrations.filter(({ name, checksum }) => {
      const entry = recorded.get(name);
      return (
        entry !== undefined &&
        entry.checksum !== checksum &&
        (entry.state === 'applied' || entry.state === 'partial')
      );
    }),
    unfinished,
  };
}

export function historyErrors({ missing, edited }: Comparison): Diagnostic[] {
  return [
    ...edited.map(({ name, path, text }) =>
      asError({
        code: 'migration-edited',
        message: `${name} has been edited since it was applied`,
        location: locationAt(path, text, 0),
        remedy: 'Restore it from version control, and put the change in a new migration.',
      }),
    ),
    ...missing.map(({ name }) =>
      asError({
        code: 'migration-missing',
        message: `${name} was applied, but there is no such file`,
        remedy: 'Restore it from version control, or merge the branch that has it.',
      }),
    ),
  ];
}

/**
 * A file that was merged after later ones had been applied would overwrite their work, where a fresh
 * database has it the other way round. That is harmless only if a generated file then restates the object.
 */
export function orderErrors(
  migrations: readonly Migration[],
  { pending, unfinished }: Comparison,
  lastResort = ', or pass --allow-out-of-order',
): Diagnostic[] {
  const waiting = new Set(pending);
  const applied = migrations.filter((migration) => !waiting.has(migration));
  const places = new Map(migrations.map((migration, index) => [migration, index]));
  const place = (migration: Migration | undefined): number => (migration && places.get(migration)) ?? -1;
  const newest = place(applied.at(-1));
  const late = pending.filter(
    (migration) => place(migration) < newest && migration.name !== unfinished?.name,
  );
  if (late.length === 0) return [];

  const restating = pending.filter(
    (migration) => place(migration) > newest && parseMigration(migration).generatedAfter !== undefined,
  );
  const restated = new Set(restating.flatMap((migration) => [...objectsChangedBy(migration)]));
  return late.flatMap((migration) => {
    const touched = [...objectsChangedBy(migration)].filter((object) => !restated.has(object));
    return applied
      .filter((other) => place(other) > place(migration))
      .flatMap((later) => {
        const theirs = objectsChangedBy(later);
        const both = touched.filter((object) => theirs.has(object));
        if (both.length === 0) return [];
        return asError({
          code: 'out-of-order',
          message: `${migration.name} sorts before ${later.name}, which is applied, and both change ${list(both)}`,
          location: locationAt(migration.path, migration.text, 0),
          remedy: `If both were generated, run \`routines generate\` to reconcile them. Otherwise rename this one to sort last${lastResort}.`,
        });
      });
  });
}

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withText, type Migration } from '../../migrations/files.js';
import type { Settings } from '../../project/config.js';
import { nearest, type FileChange } from '../../support/files.js';
import {
  asFile,
  asFolder,
  configsNamed,
  foldersIn,
  looseFiles,
  pathIn,
  readPlaces,
  writeSql,
  type Place,
} from '../files.js';
import type { Edits, Host, LedgerRow, Written } from '../host.js';
import { fileHash, hasHash } from '../ledger.js';
import { digitsOf, prefixesAfter, stampedNames } from '../naming.js';
import { requireOneTransaction } from '../transactions.js';
import { asPlainSql, withBreakpoints } from './breakpoints.js';
import { outOfTime, readJournal, writeJournal, type JournalEntry } from './journal.js';
import { declaredInDrizzle } from './snapshot.js';

/** drizzle-kit 0.31 has a journal and files, and 1.0 a folder for each migration. Ours have no snapshot, so they merge freely. */

const configIn = (root: string): string | undefined => configsNamed(root, 'drizzle.config')[0];

const kitManifest = (root: string): string | undefined =>
  nearest(root, 'node_modules/drizzle-kit/package.json');

function hasOldKit(root: string): boolean | undefined {
  const manifest = kitManifest(root);
  return manifest === undefined
    ? undefined
    : (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version.startsWith('0.');
}

const dress = (text: string, path: string): string =>
  withBreakpoints(requireOneTransaction(text, path), path);

/** What `drizzle-kit up` calls the entry's folder. */
const folderName = ({ when, tag }: JournalEntry): string =>
  digitsOf(when).slice(0, 14) + tag.replace(/^[^_]*/, '');

function placesIn(folder: string): Place[] {
  const [entries = [], folders] = [readJournal(folder), foldersIn(folder)];
  const listed = entries.map((entry) => ({ ...asFile(folder, entry.tag), key: folderName(entry) }));
  // There are both only on the way to 1.0.
  return folders.length === 0
    ? listed
    : [...listed, ...folders.map((place) => ({ ...place, key: place.name }))].sort((a, b) =>
        a.key.localeCompare(b.key),
      );
}

/** Gives the time by which the ledger knows a migration. */
function timesIn(folder: string): (migration: Migration) => number {
  const whens = new Map(readJournal(folder)?.map(({ tag, when }) => [tag, when]));
  return ({ name }) =>
    whens.get(name) ?? Date.parse(name.replace(/^(\d{4})(..)(..)(..)(..)(..).*/s, '$1-$2-$3T$4:$5:$6Z'));
}

function writeToJournal(folder: string, entries: readonly JournalEntry[], edits: Edits): Written {
  const last = entries.at(-1);
  const { length } = edits.added;
  const first = Math.max(-1, ...entries.map(({ idx }) => idx)) + 1;
  const prefixes = /^\d{10}/.test(last?.tag ?? '') ? prefixesAfter(last?.tag ?? '', length) : [];
  // Each has a second of its own, so that they keep their order as folders.
  const since = Math.max(Date.now() - (length + 1) * 1000, ...entries.map(({ when }) => when));
  const added = edits.added.map(({ words }, i) => ({
    idx: first + i,
    version: '7',
    when: since + (i + 1) * 1000,
    tag: `${prefixes[i] ?? String(first + i).padStart(4, '0')}_${words}`,
    breakpoints: true,
  }));
  const kept = entries.filter(({ tag }) => !edits.removed.some(({ name }) => name === tag));
  const { changes, paths } = writeSql(
    edits,
    added.map(({ tag }) => asFile(folder, tag)),
    dress,
  );
  const isSame = length === 0 && kept.length === entries.length;
  return { changes: isSame ? changes : [...changes, writeJournal(folder, [...kept, ...added])], paths };
}

/** `drizzle-kit up` stops at an entry that has no snapshot, so we move ours to their folders first. */
function upgrade(
  folder: string,
  entries: readonly JournalEntry[],
  migrations: readonly Migration[],
  { removed }: Edits,
): FileChange[] {
  const ours = entries.filter(({ tag }) =>
    migrations.some(({ name, text }) => name === tag && /^-- routines:generated /m.test(text)),
  );
  const moves = ours
    .filter(({ tag }) => !removed.some(({ name }) => name === tag))
    .flatMap((entry) => {
      const [from, to] = [asFile(folder, entry.tag), asFolder(folder, folderName(entry))];
      return (['path', 'undoPath'] as const)
        .filter((part) => existsSync(from[part]))
        .flatMap((part) => [
          { path: to[part], content: readFileSync(from[part]) },
          { path: from[part], content: undefined },
        ]);
    });
  return ours.length === 0
    ? []
    : [
        ...moves,
        writeJournal(
          folder,
          entries.filter((entry) => !ours.includes(entry)),
        ),
      ];
}

function write(
  { migrations: folder, root }: Settings,
  migrations: readonly Migration[],
  edits: Edits,
): Written {
  const entries = readJournal(folder);
  const isOld = entries ? hasOldKit(root) !== false : migrations.length === 0 && hasOldKit(root) !== false;
  if (isOld) return writeToJournal(folder, entries ?? [], edits);
  const last = [...(entries ?? []).map(folderName), ...foldersIn(folder).map(({ name }) => name)]
    .sort()
    .at(-1);
  const { changes, paths } = writeSql(
    edits,
    stampedNames(last, edits.added).map((name) => asFolder(folder, name)),
    dress,
  );
  return { changes: [...changes, ...upgrade(folder, entries ?? [], migrations, edits)], paths };
}

const timeOf = (row: LedgerRow): number => Number(row.created_at);

export const drizzle: Host = {
  title: 'Drizzle',
  isUsedIn: (root) => configIn(root) !== undefined || existsSync(join(root, 'drizzle/meta/_journal.json')),
  configFiles: ({ root }) => [configIn(root) ?? [], kitManifest(root) ?? []].flat(),
  folderIn: (root) => pathIn(configIn(root), /\bout/, root) ?? join(root, 'drizzle'),
  sharesTransaction: true,
  advice: {
    deploy: 'drizzle-kit migrate',
    rollback:
      'Drizzle has no rollback. Put the declarations back as they were, generate, and run `drizzle-kit migrate`.',
    resolve: () => 'Correct the file, and run `drizzle-kit migrate` again.',
    edited:
      'If a database has already run this file, Drizzle will not run it there again, and `routines drift` shows what that database lacks.',
  },

  read: ({ migrations: folder }) =>
    readPlaces(placesIn(folder)).map((file) => withText(file, asPlainSql(file.text))),
  strays({ migrations: folder }, migrations) {
    const entries = readJournal(folder);
    const reason = entries
      ? 'drizzle-kit runs only what its journal lists'
      : 'drizzle-kit reads only <name>/migration.sql';
    const remedy = 'Run `drizzle-kit generate --custom`, and move the SQL to the file that it writes.';
    return [...looseFiles(folder, migrations, reason, remedy), ...outOfTime(folder, entries ?? [])];
  },
  write,

  rivalry({ migrations: folder }) {
    const isDeclared = declaredInDrizzle(folder);
    return (object) =>
      isDeclared(object)
        ? "Declare it in only one place. In Drizzle's schema, .existing() refers to a view without managing it."
        : undefined;
  },

  ledger: {
    table: ['drizzle', '__drizzle_migrations'],
    columns: {
      id: 'serial primary key',
      hash: 'text not null',
      created_at: 'bigint',
      name: 'text',
      applied_at: 'timestamptz default now()',
    },
    optional: ['name', 'applied_at'],
    read(rows, migrations, { migrations: folder }) {
      const when = timesIn(folder);
      const unmatched = new Set(migrations);
      const find = (test: (file: Migration) => boolean): Migration | undefined => [...unmatched].find(test);
      return rows
        .toSorted((a, b) => Number(a.id) - Number(b.id))
        .map((row) => {
          // A folder's name has only the second of a time that was recorded before 1.0.
          const isNear = (file: Migration): boolean =>
            typeof row.name !== 'string' && when(file) === timeOf(row) - (timeOf(row) % 1000);
          const file =
            find(({ name }) => name === row.name) ??
            find((each) => typeof row.name !== 'string' && when(each) === timeOf(row)) ??
            find((each) => isNear(each) && hasHash(each, row.hash)) ??
            find(isNear);
          if (file) unmatched.delete(file);
          return {
            name:
              file?.name ??
              (row.name as string | null | undefined) ??
              `the migration of ${new Date(timeOf(row)).toISOString()}`,
            appliedAt: (row.applied_at as string | null | undefined) ?? undefined,
            isEdited: file !== undefined && !hasHash(file, row.hash),
          };
        });
    },
    rowsFor(migrations, { migrations: folder }) {
      const when = timesIn(folder);
      const hasNames = readJournal(folder) === undefined;
      return migrations.map((file) => ({
        hash: fileHash(file),
        created_at: when(file),
        ...(hasNames && { name: file.name }),
      }));
    },
    skips(rows, pending, { migrations: folder }) {
      const [when, newest] = [timesIn(folder), Math.max(...rows.map(timeOf))];
      return readJournal(folder) ? pending.filter((file) => when(file) <= newest) : [];
    },
  },
};

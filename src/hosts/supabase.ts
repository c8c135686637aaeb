import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { Migration } from '../migrations/files.js';
import { splitScript } from '../sql/script.js';
import { sortBy } from '../support/collections.js';
import { namesIn } from '../support/files.js';
import { asFile, looseFiles, readPlaces, writeSql } from './files.js';
import type { Host } from './host.js';
import { stampedNames } from './naming.js';
import { requireOneTransaction } from './transactions.js';

const versionOf = ({ name }: Migration): string => name.slice(0, name.indexOf('_'));

/** The ledger has no checksum, but keeps the statements. Where it cut them, and the comments between, do not count. */
const essence = (sql: string): string =>
  splitScript(sql)
    .statements.map(({ text }) => text)
    .join('')
    .replace(/[\s;]+/g, '');

function sharedVersions(migrations: readonly Migration[]): Diagnostic[] {
  return migrations.flatMap((migration, i) => {
    const previous = migrations[i - 1];
    if (!previous || versionOf(previous) !== versionOf(migration)) return [];
    return {
      severity: 'warning',
      code: 'suspect-migration',
      message: `${migration.name} has the same number as ${previous.name}, and Supabase can record only one of them`,
      location: locationAt(migration.path, migration.text, 0),
      remedy: 'Give the one that is not deployed a later number.',
    };
  });
}

export const supabase: Host = {
  title: 'Supabase',
  isUsedIn: (root) =>
    namesIn(join(root, 'supabase')).some((name) => /^(?:config\.\w+|migrations)$/.test(name)),
  configFiles: () => [],
  folderIn: (root) => join(root, 'supabase', 'migrations'),
  platform: {
    searchPath: ['public', 'extensions'],
    setup: fileURLToPath(new URL('../../platforms/supabase.sql', import.meta.url)),
  },
  sharesTransaction: false,
  advice: {
    deploy: 'supabase db push',
    rollback:
      'Put the declarations back as they were, generate, and run `supabase db push`. Or run the undo script in down/ yourself, and then `supabase migration repair --status reverted` with its number.',
    resolve: () => 'Correct the file, and run `supabase db push` again.',
    edited:
      'If a database has already run this file, Supabase will not run it there again, and `routines drift` shows what that database lacks.',
  },

  read: ({ migrations: folder }) =>
    readPlaces(
      namesIn(folder)
        .filter((file) => /^\d+_.*\.sql$/.test(file))
        .sort()
        .map((file) => asFile(folder, file.slice(0, -'.sql'.length))),
    ),
  strays: ({ migrations: folder }, migrations) => [
    ...looseFiles(
      folder,
      migrations,
      'Supabase reads only <digits>_<name>.sql',
      'Rename it, or move it out of the folder.',
    ),
    ...sharedVersions(migrations),
  ],
  write(settings, migrations, edits) {
    const names = stampedNames(migrations.at(-1)?.name, edits.added);
    return writeSql(
      edits,
      names.map((name) => asFile(settings.migrations, name)),
      requireOneTransaction,
    );
  },

  ledger: {
    table: ['supabase_migrations', 'schema_migrations'],
    columns: { version: 'text primary key', statements: 'text[]', name: 'text' },
    optional: ['name', 'created_by', 'idempotency_key', 'rollback'],
    read(rows, migrations) {
      const files = new Map(migrations.map((migration) => [versionOf(migration), migration]));
      return sortBy(rows, (row) => String(row.version)).map(({ version, name, statements }) => {
        const file = files.get(String(version));
        const ran = Array.isArray(statements) ? statements.join('\n;\n') : '';
        return {
          name: file?.name ?? [version, name].filter(Boolean).join('_'),
          isEdited: file !== undefined && ran !== '' && essence(ran) !== essence(file.text),
        };
      });
    },
    rowsFor: (migrations) =>
      migrations.map((migration) => ({
        version: versionOf(migration),
        name: migration.name.slice(versionOf(migration).length + 1),
      })),
  },
};

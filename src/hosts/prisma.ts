import { randomUUID } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { failure, type Diagnostic } from '../diagnostics/diagnostic.js';
import { ignoredFile } from '../diagnostics/ignored.js';
import type { Settings } from '../project/config.js';
import { sortBy } from '../support/collections.js';
import { listFiles, namesIn } from '../support/files.js';
import {
  asFolder,
  configsNamed,
  configText,
  foldersIn,
  looseFiles,
  pathIn,
  readPlaces,
  writeSql,
} from './files.js';
import type { Host } from './host.js';
import { fileHash, hasHash } from './ledger.js';
import { stampedNames } from './naming.js';
import { inOneTransaction } from './transactions.js';

const configIn = (root: string): string | undefined =>
  configsNamed(root, 'prisma7.config', '.config/prisma7', 'prisma.config', '.config/prisma')[0];

const pathOf = (root: string, key: RegExp): string | undefined =>
  pathIn(configIn(root), key, dirname(configIn(root) ?? root));

/** A schema is one file, or a folder of them. */
function schemaFiles(root: string): string[] {
  const named = /\bschema["']?\s*:\s*["']/.test(configText(configIn(root)))
    ? pathOf(root, /\bschema/)
    : undefined;
  return (named ? [named] : [join(root, 'prisma'), join(root, 'schema.prisma')])
    .flatMap((path) => (statSync(path, { throwIfNoEntry: false })?.isFile() ? path : listFiles(path)))
    .filter((path) => path.endsWith('.prisma'));
}

const schemaOfUrl = ({ url = process.env.DATABASE_URL ?? '' }: Settings): string | undefined =>
  new URLSearchParams(url.split('?')[1]).get('schema') ?? undefined;

/** The database schemas that Prisma takes for its own. */
function schemasOf(settings: Settings): string[] {
  const listed = /^\s*schemas\s*=\s*\[([^\]]*)\]/m.exec(
    schemaFiles(settings.root).map(configText).join('\n'),
  )?.[1];
  return listed?.match(/(?<=")[^",]+(?=")/g) ?? [settings.target.searchPath?.[0] ?? 'public'];
}

/** Prisma's files name no schema, so in the shadow their tables would land in another than on the target. */
function requireSamePath(settings: Settings): void {
  const schema = schemaOfUrl(settings);
  if (schema === undefined || schema === (settings.target.searchPath?.[0] ?? 'public')) return;
  throw failure({
    code: 'bad-config',
    message: `the database URL has Prisma put its tables in the schema "${schema}", and target.searchPath does not begin with that`,
    remedy: `Set target: { searchPath: ['${schema}'], setup: 'db/platform.sql' }, and create the schema in that file.`,
  });
}

function foldersWithoutFile(folder: string): Diagnostic[] {
  return namesIn(folder)
    .filter(
      (name) =>
        statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory() &&
        !existsSync(asFolder(folder, name).path),
    )
    .map((name) =>
      ignoredFile(
        join(folder, name),
        'it has no migration.sql, and Prisma will stop at it',
        'Move it out of the folder, or delete it.',
      ),
    );
}

export const prisma: Host = {
  title: 'Prisma',
  isUsedIn: (root) => configIn(root) !== undefined || schemaFiles(root).length > 0,
  configFiles: ({ root }) => [configIn(root) ?? [], schemaFiles(root)].flat(),
  folderIn(root) {
    const main = schemaFiles(root).find((file) => /^\s*datasource\s/m.test(configText(file)));
    return (
      pathOf(root, /\bmigrations["']?\s*:\s*\{[^}]*?\bpath/) ??
      join(main ? dirname(main) : join(root, 'prisma'), 'migrations')
    );
  },
  sharesTransaction: false,
  advice: {
    deploy: 'prisma migrate deploy',
    rollback:
      'Prisma has no rollback. Put the declarations back as they were, generate, and run `prisma migrate deploy`.',
    resolve: (name) =>
      `Run \`prisma migrate resolve --rolled-back ${name}\`, and then \`prisma migrate deploy\`.`,
    edited: 'If a database has already run this file, `prisma migrate dev` will ask to reset that database.',
  },

  read(settings) {
    requireSamePath(settings);
    return readPlaces(sortBy(foldersIn(settings.migrations), ({ name }) => name));
  },
  strays: ({ migrations: folder }, migrations) => [
    ...foldersWithoutFile(folder),
    ...looseFiles(
      folder,
      migrations,
      'Prisma reads only <name>/migration.sql',
      'Give it a folder of its own, as migration.sql.',
    ),
  ],
  write(settings, migrations, edits) {
    const names = stampedNames(migrations.at(-1)?.name, edits.added);
    return writeSql(
      edits,
      names.map((name) => asFolder(settings.migrations, name)),
      inOneTransaction,
    );
  },

  rivalry(settings) {
    const schemas = schemasOf(settings);
    const external =
      /\benums\s*:\s*\{[^}]*\}/.exec(configText(configIn(settings.root)))?.[0].split(/["'`]/) ?? [];
    return ({ kind, name }) =>
      kind === 'enum' && schemas.includes(name[0]) && !external.includes(name.join('.'))
        ? `Prisma drops an enum that its schema lacks. Keep it in schema.prisma, and refer to it with t.named(). Or add to Prisma's config: experimental: { externalTables: true }, enums: { external: ['${name.join('.')}'] }`
        : undefined;
  },
  aboutSchema: (settings, schema) =>
    schemasOf(settings).includes(schema)
      ? undefined
      : `Prisma does not know the schema "${schema}", so \`prisma migrate reset\` and a shadowDatabaseUrl will fail on what is left in it. Add it to "schemas" in the datasource.`,

  ledger: {
    table: ['', '_prisma_migrations'],
    columns: {
      id: 'varchar(36) primary key',
      checksum: 'varchar(64) not null',
      finished_at: 'timestamptz',
      migration_name: 'varchar(255) not null',
      logs: 'text',
      rolled_back_at: 'timestamptz',
      started_at: 'timestamptz not null default now()',
      applied_steps_count: 'integer not null default 0',
    },
    read(rows, migrations) {
      const files = new Map(migrations.map((migration) => [migration.name, migration]));
      const standing = rows.filter((row) => row.rolled_back_at === null);
      return sortBy(
        standing,
        (row) => `${new Date(String(row.started_at)).toISOString()} ${String(row.migration_name)}`,
      ).map((row) => {
        const name = String(row.migration_name);
        const file = files.get(name);
        return {
          name,
          appliedAt: (row.finished_at ?? row.started_at) as string,
          hasFailed: row.finished_at === null,
          isEdited: file !== undefined && !hasHash(file, row.checksum),
        };
      });
    },
    rowsFor: (migrations) =>
      migrations.map((migration) => ({
        id: randomUUID(),
        checksum: fileHash(migration),
        finished_at: new Date(),
        migration_name: migration.name,
        applied_steps_count: 1,
      })),
  },
};

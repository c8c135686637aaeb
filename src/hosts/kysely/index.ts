import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Cache, codeHash } from '../../database/cache.js';
import { migrationOf, type Migration, type Query } from '../../migrations/files.js';
import type { Settings } from '../../project/config.js';
import { digest } from '../../sql/names.js';
import { sortBy } from '../../support/collections.js';
import { readText } from '../../support/files.js';
import { looseFiles, pathIn } from '../files.js';
import type { Host } from '../host.js';
import { prefixesAfter } from '../naming.js';
import { configIn, modulesIn, runnersOf, usesCamelCase, usualFolderIn } from './project.js';
import type { Script, Transcript } from './transcript.js';

/** Kysely's Migrator, with or without kysely-ctl. Its migrations are code, which is run to learn their SQL. */

/** Kept until the code changes. That saves time, and a migration that inserts `new Date()` keeps its checksum. */
interface Recording {
  readonly imports: readonly string[];
  readonly hash: string;
  readonly up?: Transcript | undefined;
  readonly down?: Transcript | undefined;
}

async function read({ migrations: folder, root, casing }: Settings): Promise<Migration[]> {
  const isCamel = usesCamelCase(root, folder) ?? casing === 'camel';
  const [cache, cacheName] = [new Cache(root), `kysely-${digest(folder)}.json`];
  const known = (cache.readJson(cacheName) ?? {}) as Readonly<Record<string, Recording | undefined>>;
  const hashOf = (paths: readonly string[]): string =>
    digest(
      JSON.stringify([
        codeHash(),
        isCamel,
        paths.map((path) => existsSync(path) && readFileSync(path, 'latin1')),
      ]),
      32,
    );
  const load = async (path: string): Promise<Script | undefined> =>
    (await import('./transcript.js')).Script.load(root, path, isCamel);
  async function record(path: string): Promise<Recording> {
    const script = await load(path);
    const imports = script?.imports ?? [];
    return {
      imports,
      hash: hashOf([path, ...imports]),
      up: await script?.transcribe('up'),
      down: await script?.transcribe('down'),
    };
  }

  const recordings = new Map<string, Recording>();
  for (const file of modulesIn(folder)) {
    const [path, kept] = [join(folder, file), known[file]];
    recordings.set(file, kept && kept.hash === hashOf([path, ...kept.imports]) ? kept : await record(path));
  }
  if ([...recordings].some(([file, recording]) => recording !== known[file]))
    cache.writeJson(cacheName, Object.fromEntries(recordings));

  const migrations = [...recordings].flatMap(([file, { imports, hash, up, down }]): Migration[] => {
    if (!up) return [];
    const path = join(folder, file);
    const program = up.readsRows
      ? { isTextWhole: up.isWhole, run: async (query: Query) => (await load(path))?.run(up.text, query) }
      : undefined;
    // Other code may have the same transcript.
    const text = program ? `${up.text}-- code ${hash}\n` : up.text;
    const hosted = { undoPath: path, undoText: down?.isWhole ? down.text : undefined, imports, program };
    return [{ ...migrationOf(file.slice(0, file.lastIndexOf('.')), path, text), hosted }];
  });
  return sortBy(migrations, ({ name }) => name);
}

/** kysely-ctl begins a name with the time in milliseconds. */
const FIRST_NAME = '1000000000000_';

export const kysely: Host = {
  title: 'Kysely',
  isUsedIn: (root) => (configIn(root) ?? usualFolderIn(root)) !== undefined,
  configFiles: ({ root, migrations }) => runnersOf(root, migrations),
  folderIn(root) {
    const config = configIn(root);
    if (config === undefined) return usualFolderIn(root) ?? join(root, 'migrations');
    return pathIn(config, /\bmigrationFolder/, dirname(config)) ?? join(root, 'migrations');
  },
  sharesTransaction: true,
  advice: {
    deploy: 'kysely migrate:latest',
    rollback: "Run `kysely migrate:down`, or call your Migrator's migrateDown().",
    resolve: () => 'Correct the file, and run `kysely migrate:latest` again.',
    edited:
      'If a database has already run this file, Kysely will not run it there again, and `routines drift` shows what that database lacks.',
  },

  read,
  strays: ({ migrations: folder }, migrations) =>
    looseFiles(
      folder,
      migrations,
      'Kysely runs only modules',
      'Write it as a module with up(db), or move it out of the folder.',
    ).filter(
      // One of the modules may read it.
      ({ location }) =>
        !migrations.some(({ path }) => readText(path).includes(basename(location?.file ?? '', '.sql'))),
    ),
  async write({ migrations: folder }, migrations, { added, amended }) {
    if (added.length + amended.length === 0) return { changes: [], paths: [] };
    const { moduleSource, withSections } = await import('./source.js');
    const last = migrations.at(-1);
    const isTyped = last?.path.endsWith('ts') ?? true;
    const gap = /^[\dTZ_.:-]*\d[TZ]?([_-])/.exec(last?.name ?? '')?.[1] ?? '_';
    const prefixes = prefixesAfter(last?.name ?? FIRST_NAME, added.length);
    const fresh = added.map((script, i) => ({
      path: join(folder, `${prefixes[i] ?? ''}${gap}${script.words}.${isTyped ? 'ts' : 'mjs'}`),
      content: moduleSource(script, isTyped),
    }));
    const edited = amended.map(({ migration: { path, text }, undo }) => ({
      path,
      content: withSections(path, readText(path), text, undo?.text),
    }));
    return { changes: [...edited, ...fresh], paths: fresh.map(({ path }) => path) };
  },

  ledger: {
    table: ['', 'kysely_migration'],
    columns: { name: 'varchar(255) primary key', timestamp: 'varchar(255) not null' },
    read: (rows) =>
      sortBy(rows, (row) => `${String(row.timestamp)} ${String(row.name)}`).map(({ name, timestamp }) => ({
        name: String(name),
        appliedAt: String(timestamp),
      })),
    rowsFor: (migrations) => migrations.map(({ name }) => ({ name, timestamp: new Date().toISOString() })),
  },
};

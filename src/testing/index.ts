import pg from 'pg';
import { provideServer, type Server } from '../database/container.js';
import { startShadow } from '../database/open-shadow.js';
import { scratchName } from '../database/server-shadow.js';
import { loadSettings, requireHistory } from '../hosts/index.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import { replay } from '../migrations/replay.js';
import { openLikeTarget } from '../migrations/shadow.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import { makeReady, type Instance } from './instance.js';
import { rewindPool } from './reset.js';
import { cloneOnServer, recordAll, type Provided } from './server.js';

export { conformanceChecks, type ConformanceCheck } from './conformance.js';

/** With neither `url` nor `container`, the database is embedded, or on a server of its own if `target.version` asks for one. */
export interface TestDatabaseOptions extends ProjectOptions {
  /** A server on which to create it. The database in the URL is only connected to. */
  readonly url?: string | undefined;
  /** An image to start a server from, such as `postgres:17`. One container serves the whole process. */
  readonly container?: string | undefined;
  /** Records which statements and branches of PL/pgSQL bodies run, for `routines coverage`. */
  readonly coverage?: boolean | undefined;
}

export interface TestDatabase {
  readonly url: string;
  /** A pool on it, for wrappers or for Kysely. */
  readonly db: pg.Pool;
  /** Brings it back to the migrated state. The pool and the URL stay the same. */
  readonly reset: () => Promise<void>;
  /** Ends the pool, and drops the database. */
  readonly close: () => Promise<void>;
}

const containers = new Map<string, Promise<Server>>();

async function onOwnServer(
  settings: Settings,
  migrations: readonly ParsedMigration[],
  port: number,
): Promise<Provided> {
  const shadow = await openLikeTarget(
    (_, scripts) => startShadow(settings, scripts, port),
    settings,
    migrations,
  );
  try {
    // A test suite starts from this state many times, so it is worth a snapshot however quick the replay.
    const remember: typeof shadow.remember = (scripts) =>
      shadow.remember(scripts, shadow.head < scripts.length ? Infinity : 0);
    await replay({ ...shadow, remember }, migrations);
    await recordAll(shadow.connection, settings, migrations);
    return { url: await shadow.serve(), dispose: () => shadow.close() };
  } catch (error) {
    await shadow.close();
    throw error;
  }
}

async function serverUrl({ url, container }: TestDatabaseOptions): Promise<string | undefined> {
  if (url !== undefined || container === undefined) return url;
  const server = containers.get(container) ?? provideServer({ container });
  containers.set(container, server);
  return (await server).url;
}

/**
 * A database of the test's own, with every migration applied.
 *
 * @example
 * const { db, close } = await createTestDatabase();
 * expect(await priceBills(db, { requests: [] })).toEqual([]);
 * await close();
 */
export async function createTestDatabase(options: TestDatabaseOptions = {}): Promise<TestDatabase> {
  const settings = await loadSettings(options);
  const migrations = parseMigrations(await requireHistory(settings));
  const server = await serverUrl(options);
  const name = scratchName('test');
  async function make(port: number): Promise<Instance> {
    const provided = await (server === undefined
      ? onOwnServer(settings, migrations, port)
      : cloneOnServer(server, settings, migrations, name));
    return makeReady(provided, settings, migrations, options.coverage === true);
  }
  let instance = await make(0);
  const { url } = instance;
  const db = new pg.Pool({ connectionString: url }).on('error', () => undefined);
  return {
    url,
    db,
    reset: async () => {
      if (await rewindPool(db, instance.rewinder)) return;
      await instance.dispose();
      instance = await make(server === undefined ? Number(new URL(url).port) : 0);
    },
    close: async () => {
      // Kysely's destroy() may have ended it already.
      if (!db.ending) await db.end();
      await instance.dispose();
    },
  };
}

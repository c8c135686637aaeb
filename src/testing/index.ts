import pg from 'pg';
import { provideServer, type Server } from '../database/container.js';
import { startShadow } from '../database/open-shadow.js';
import { loadSettings, requireHistory } from '../hosts/index.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import { replay } from '../migrations/replay.js';
import { openLikeTarget } from '../migrations/shadow.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import { cloneOnServer, recordAll, type Provided } from './server.js';

export { conformanceChecks, type ConformanceCheck } from './conformance.js';

/** With neither `url` nor `container`, the database is embedded, or on a server of its own if `target.version` asks for one. */
export interface TestDatabaseOptions extends ProjectOptions {
  /** A server on which to create it. The database in the URL is only connected to. */
  readonly url?: string | undefined;
  /** An image to start a server from, such as `postgres:17`. One container serves the whole process. */
  readonly container?: string | undefined;
}

export interface TestDatabase {
  readonly url: string;
  /** A pool on it, for wrappers or for Kysely. */
  readonly db: pg.Pool;
  /** Ends the pool, and drops the database. */
  readonly close: () => Promise<void>;
}

const containers = new Map<string, Promise<Server>>();

async function onOwnServer(settings: Settings, migrations: readonly ParsedMigration[]): Promise<Provided> {
  const shadow = await openLikeTarget(startShadow, settings, migrations);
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
  const provided = await (server === undefined
    ? onOwnServer(settings, migrations)
    : cloneOnServer(server, settings, migrations));
  const db = new pg.Pool({ connectionString: provided.url }).on('error', () => undefined);
  return {
    url: provided.url,
    db,
    close: async () => {
      // Kysely's destroy() may have ended it already.
      if (!db.ending) await db.end();
      await provided.dispose();
    },
  };
}

import { failure, messageOf } from '../diagnostics/diagnostic.js';
import { digest } from '../sql/names.js';
import { ident } from '../sql/quote.js';
import { Cache } from './cache.js';
import { Connection } from './connection.js';
import type { OwnShadow, ShadowScript } from './shadow.js';

/** A shadow that has a server to itself, and starts from the cached state after as many scripts as it can. */

/** Saving a snapshot takes about this long, so a shorter replay is not worth one. */
const WORTH_SAVING_MS = 400;
/** Some 40 MB each. */
const SNAPSHOTS_KEPT = 4;

export interface Running {
  readonly connection: Connection;
  serve(): Promise<string>;
  save(path: string): Promise<void>;
  stop(): Promise<void>;
}

/** A way of running PostgreSQL. */
export interface Engine {
  readonly label: string;
  /** Its snapshots suit only an engine of the same version. */
  readonly version: string;
  start(snapshot: string | undefined): Promise<Running>;
}

/** The name of the snapshot after no script, after the first, and so on. */
function snapshotNames({ version }: Engine, scripts: readonly ShadowScript[]): string[] {
  let hash = digest(version, 32);
  return [
    `empty-${hash}`,
    ...scripts.map(({ checksum }) => `shadow-${(hash = digest(hash + checksum, 32))}`),
  ];
}

async function startCached(
  engine: Engine,
  cache: Cache,
  scripts: readonly ShadowScript[],
): Promise<{ running: Running; head: number }> {
  const present = new Set(cache.names());
  for (const [head, name] of [...snapshotNames(engine, scripts).entries()].reverse()) {
    if (!present.has(name)) continue;
    try {
      const running = await engine.start(cache.path(name));
      cache.touch(name);
      return { running, head };
    } catch {
      cache.remove(name);
    }
  }
  const running = await engine.start(undefined);
  await running.save(cache.path(snapshotNames(engine, []).join())).catch(() => undefined);
  cache.prune('empty-', 2);
  return { running, head: 0 };
}

export async function openOwnShadow(
  engine: Engine,
  root: string,
  scripts: readonly ShadowScript[],
): Promise<OwnShadow> {
  const cache = new Cache(root);
  const { running, head } = await startCached(engine, cache, scripts).catch((error: unknown) => {
    throw failure({
      code: 'shadow-unavailable',
      message: `${engine.label} did not start: ${messageOf(error)}`,
      remedy: 'Set shadow: { url } in the config to check on a server.',
    });
  });
  const { connection } = running;
  let snapshot = head > 0 ? snapshotNames(engine, scripts)[head] : undefined;
  let closing: Promise<void> | undefined;
  return {
    label: engine.label,
    isGuest: false,
    standIns: new Set(),
    connection,
    head,
    snapshot: () => snapshot,
    serve: () => running.serve(),
    async remember(replayed, replayMs) {
      if (replayMs < WORTH_SAVING_MS) return;
      snapshot = snapshotNames(engine, replayed).at(-1) ?? '';
      await running.save(cache.path(snapshot)).catch(() => undefined);
      cache.prune('shadow-', SNAPSHOTS_KEPT);
    },
    async addRole(name) {
      await connection.run(`create role ${ident(name)}`);
    },
    claimRoles: () => Promise.resolve(),
    close: () => (closing ??= connection.close().then(() => running.stop())),
  };
}

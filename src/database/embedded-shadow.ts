import { failure, messageOf } from '../diagnostics/diagnostic.js';
import { digest } from '../sql/names.js';
import { ident } from '../sql/quote.js';
import { Bridge } from './bridge.js';
import { Cache, embeddedVersion } from './cache.js';
import { Embedded, extensionsIn } from './embedded.js';
import type { Script, Shadow } from './shadow.js';

/** Saving a snapshot takes about this long, so a shorter replay is not worth one. */
const WORTH_SAVING_MS = 700;
/** Some 40 MB each. */
const SNAPSHOTS_KEPT = 4;

/** The name of the snapshot after no script, after the first, and so on. */
function snapshotNames(scripts: readonly Script[]): string[] {
  let hash = digest(embeddedVersion(), 32);
  return [
    `empty-${hash}.tar`,
    ...scripts.map(({ checksum }) => `shadow-${(hash = digest(hash + checksum, 32))}.tar`),
  ];
}

/** Starts from the longest run of scripts that has a snapshot. */
async function startCached(
  cache: Cache,
  scripts: readonly Script[],
): Promise<{ embedded: Embedded; head: number }> {
  const extensions = extensionsIn(scripts.map(({ text }) => text));
  const present = new Set(cache.names());
  for (const [head, name] of [...snapshotNames(scripts).entries()].reverse()) {
    if (!present.has(name)) continue;
    try {
      const embedded = await Embedded.start({ extensions, snapshot: cache.path(name) });
      cache.touch(name);
      return { embedded, head };
    } catch {
      cache.remove(name);
    }
  }
  const embedded = await Embedded.start({ extensions });
  await embedded.save(cache.path(snapshotNames([]).join())).catch(() => undefined);
  cache.prune('empty-', 1);
  return { embedded, head: 0 };
}

export async function openEmbeddedShadow(
  root: string,
  scripts: readonly Script[],
): Promise<Shadow & { readonly bridge: Bridge }> {
  const cache = new Cache(root);
  const { embedded, head } = await startCached(cache, scripts).catch((error: unknown) => {
    throw failure({
      code: 'shadow-unavailable',
      message: `the embedded PostgreSQL did not start: ${messageOf(error)}`,
      remedy: 'Set shadow: { url } in the config to check on a server.',
    });
  });
  const bridge = new Bridge(embedded);
  const connection = await bridge.connect();
  return {
    label: 'the embedded shadow',
    isGuest: false,
    bridge,
    connection,
    head,
    async remember(replayed, replayMs) {
      if (replayMs < WORTH_SAVING_MS) return;
      await embedded.save(cache.path(snapshotNames(replayed).at(-1) ?? '')).catch(() => undefined);
      cache.prune('shadow-', SNAPSHOTS_KEPT);
    },
    async addRole(name) {
      await connection.run(`create role ${ident(name)}`);
    },
    claimRoles: () => Promise.resolve(),
    close: () => connection.close().then(() => embedded.discard()),
  };
}

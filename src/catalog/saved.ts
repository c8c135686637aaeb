import { Cache, codeHash } from '../database/cache.js';
import type { Shadow } from '../database/shadow.js';
import { digest } from '../sql/names.js';
import { lastReadings, snapshotCatalog } from './read.js';
import type { Reading } from './reading.js';

const READINGS_KEPT = 4;

/**
 * Gives the shadow the reading that an earlier run took of its snapshot, or takes it for later runs.
 * Nothing may have run in the shadow since that snapshot.
 */
export async function shareReading(shadow: Shadow, root: string): Promise<void> {
  const [{ connection }, snapshot] = [shadow, shadow.snapshot()];
  if (snapshot === undefined) return;
  const [cache, name] = [new Cache(root), `reading-${digest(snapshot + codeHash())}`];
  const saved = lastReadings.has(connection) ? undefined : (cache.readData(name) as Reading | undefined);
  if (saved) {
    lastReadings.set(connection, saved);
    return cache.touch(name);
  }
  await snapshotCatalog(connection);
  cache.writeData(name, lastReadings.get(connection));
  cache.prune('reading-', READINGS_KEPT);
}

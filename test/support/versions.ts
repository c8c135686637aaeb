import { existsSync } from 'node:fs';
import { beforeAll, test } from '@jest/globals';
import { onCleanup } from './cleanup.js';
import { startCluster } from './cluster.js';

const BINARIES = '/usr/lib/postgresql/15/bin';

/** The oldest version that is supported. Debian 12 has it. */
export const HAS_15 = existsSync(`${BINARIES}/initdb`);

export const testOn15 = (name: string, work: () => Promise<unknown>) =>
  HAS_15 ? test(name, work) : test.skip(`${name} (skipped: PostgreSQL 15 is not installed)`, work);

export function serverOf15() {
  const server = { url: '' };
  beforeAll(async () => {
    if (!HAS_15) return;
    const cluster = await startCluster({ bin: BINARIES });
    onCleanup(() => cluster.stop());
    server.url = cluster.url;
  });
  return server;
}

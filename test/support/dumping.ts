import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { beforeAll } from '@jest/globals';
import { onCleanup } from './cleanup.js';
import { startCluster } from './cluster.js';
import { runOn, SERVER } from './database.js';

const dumpVersion = Number(
  /\d+/.exec(spawnSync('pg_dump', ['--version'], { encoding: 'utf8' }).stdout ?? '')?.[0] ?? 0,
);
const [{ major }] = await runOn(SERVER, `select current_setting('server_version_num')::int / 10000 as major`);
const OWN_BINARIES = `/usr/lib/postgresql/${dumpVersion}/bin`;

/** pg_dump reads no server newer than itself. Debian's comes with a server of its own version. */
export const HAS_PG_DUMP = dumpVersion >= major || existsSync(`${OWN_BINARIES}/initdb`);

export function dumpableServer() {
  const server = { url: SERVER };
  beforeAll(async () => {
    if (dumpVersion >= major) return;
    const cluster = await startCluster({ bin: OWN_BINARIES });
    onCleanup(() => cluster.stop());
    server.url = cluster.url;
  });
  return server;
}

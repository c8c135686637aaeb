/** `npm run bench` runs them all; `npm run bench -- sets deploys` runs some. docs/performance.md has the figures. */

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { startCluster } from '../test/support/cluster.js';
import { Bench, connect } from './support.js';

const ALL = [
  'small',
  'sets',
  'clients',
  'server-side',
  'generate',
  'release',
  'large',
  'editor',
  'checks',
  'deploys',
  'limits',
];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : ALL;
const unknown = chosen.filter((name) => !ALL.includes(name));
if (unknown.length > 0)
  throw new Error(`no such benchmark: ${unknown.join(', ')}. There are: ${ALL.join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'pg-routines-bench-'));
const server = await startCluster({ settings: 'fsync = on\njit = off' });
try {
  const client = await connect(server.url);
  const { rows } = await client.query('show server_version').finally(() => client.end());
  console.log(
    `PostgreSQL ${rows[0].server_version} on loopback, Node ${process.versions.node}, ${cpus().length} cores (${cpus()[0].model})`,
  );
  const bench = new Bench(server, folder);
  for (const name of chosen) {
    console.log(`\n${name}`);
    await (await import(`./${name}.js`)).default(bench);
  }
} finally {
  server.stop();
  rmSync(folder, { recursive: true });
}

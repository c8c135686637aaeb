import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startCluster } from './cluster.js';

/** TEST_DATABASE_URL names a server to use, and TEST_POSTGRES_IMAGE an image to start one from. */
async function chooseServer() {
  const { TEST_DATABASE_URL: url, TEST_POSTGRES_IMAGE: image } = process.env;
  if (url) return { url, stop() {} };
  if (!image) return startCluster();
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql');
  const container = await new PostgreSqlContainer(image).withUsername('postgres').start();
  return { url: container.getConnectionUri(), stop: () => container.stop() };
}

/** Roles that any test may grant to. Their names are fixed, so that they can stand in pinned output. */
const ROLES = ['shop_app', 'shop_admin'];

async function asAdmin(statements) {
  const client = new pg.Client(globalThis.testServer.url);
  await client.connect();
  await client.query(statements.join('; ')).finally(() => client.end());
}

export default async function startServer() {
  globalThis.testServer = await chooseServer();
  // No test may reach a database that the developer's own environment names.
  for (const name of Object.keys(process.env))
    if (/^(?:DATABASE_URL$|PG[A-Z])/.test(name)) delete process.env[name];
  await asAdmin(
    ROLES.map((role) => `do $$ begin create role ${role}; exception when duplicate_object then end $$`),
  );
  process.env.TEST_SERVER = globalThis.testServer.url;
  process.env.PG_ROUTINES_CACHE = mkdtempSync(join(tmpdir(), 'pg-routines-cache-'));
}

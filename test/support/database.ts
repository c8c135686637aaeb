import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { onCleanup } from './cleanup.js';

export const SERVER = process.env.TEST_SERVER!;

export const uniqueName = (prefix: string) => `${prefix}_${randomBytes(6).toString('hex')}`;

export async function runOn(url: string, sql: string) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  try {
    return [await client.query(sql)].flat().at(-1)!.rows;
  } finally {
    await client.end();
  }
}

export function poolOn(url: string, options: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: url, ...options }).on('error', () => {});
  onCleanup(() => pool.ending || pool.end());
  return pool;
}

export async function clientOn(url: string, options: pg.ClientConfig = {}) {
  const client = new pg.Client({ connectionString: url, ...options }).on('error', () => {});
  await client.connect();
  onCleanup(() => client.end());
  return client;
}

export async function createDatabase(server = SERVER) {
  const name = uniqueName('test');
  await runOn(server, `create database ${name}`);
  onCleanup(() => runOn(server, `drop database ${name} with (force)`));
  const url = server.replace(/\/\w+(\?|$)/, `/${name}$1`);
  const pool = poolOn(url);
  const rows = async (sql: string, values?: unknown[]) => [await pool.query(sql, values)].flat().at(-1)!.rows;
  const value = async (sql: string, values?: unknown[]) =>
    Object.values((await rows(sql, values))[0] ?? {})[0];
  return { name, url, pool, rows, value };
}

export type TestDatabase = Awaited<ReturnType<typeof createDatabase>>;

/** Make it before any database that grants it something. */
export async function createRole(options = '', server = SERVER) {
  const name = uniqueName('role');
  await runOn(server, `create role ${name} ${options}`);
  onCleanup(() => runOn(server, `drop role ${name}`));
  return name;
}

/** The same database, as a role that was made with `login password 'secret'`. */
export const urlAs = (role: string, url: string) => url.replace(/\/\/[^@]*@/, `//${role}:secret@`);

export async function until<T>(condition: () => Promise<T> | T): Promise<T> {
  for (let tries = 0; tries < 3000; tries++, await sleep(20)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${condition}`);
}

export async function failureOf(work: PromiseLike<unknown>) {
  return work.then(
    () => Promise.reject(new Error('expected a failure')),
    (error) => error,
  );
}

export async function collect<T>(source: AsyncIterable<T>) {
  const items: T[] = [];
  for await (const item of source) items.push(item);
  return items;
}

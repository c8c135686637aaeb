import { readdirSync } from 'node:fs';
import { Socket } from 'node:net';
import { PGlite } from '@electric-sql/pglite';
import * as kysely from 'kysely';
import pg from 'pg';
import { RoutinesDialect } from 'pg-routines/kysely';
import { adapt } from 'pg-routines/runtime';
import { onCleanup } from './cleanup.js';
import { clientOn, poolOn } from './database.js';
import { embedded, embeddedOf, withRows } from './handles.js';
import type { Deployed } from './project.js';

export { endTransaction, isTransaction, rowsOn } from './handles.js';

const kyselyOver = (pool, plugins = []) =>
  // Kysely's dialect leaves it to the application to keep a lost connection from ending the process.
  new kysely.Kysely({
    dialect: new kysely.PostgresDialect({
      pool: pool.on('connect', (client) => client.on('error', () => {})),
    }),
    plugins,
  });

export const kyselyOn = (url: string, plugins = [], options = {}) =>
  kyselyOver(poolOn(url, options), plugins);

const ourDialectOver = (pool) => new kysely.Kysely({ dialect: new RoutinesDialect({ pool }) });

async function transactionOn(db) {
  const trx = await db.startTransaction().execute();
  onCleanup(() => trx.isCommitted || trx.isRolledBack || trx.rollback().execute());
  return trx;
}

async function connectionOn(db) {
  let release;
  const released = new Promise((resolve) => onCleanup((release = resolve)));
  const bound = await new Promise((resolve) => db.connection().execute((lent) => (resolve(lent), released)));
  return Object.assign(bound, { giveBack: release });
}

/** As tracing libraries do, it copies each query to add a comment. */
export class CopyingClient extends pg.Client {
  query(config, ...rest) {
    const isPlain = typeof config.text === 'string' && config.name === undefined;
    return super.query(isPlain ? { ...config, text: `/* traced */ ${config.text}` } : config, ...rest);
  }
}

/** Options for a client that reaches the server only through its `stream`, which has no `cork`. */
export function tunnelTo(url: string) {
  const { hostname, port } = new URL(url);
  const stream = () => {
    const socket = new Socket();
    const connect = () => Socket.prototype.connect.call(socket, Number(port), hostname);
    return Object.assign(socket, { connect, cork: undefined, uncork: undefined });
  };
  return { connectionString: url.replace(`${hostname}:${port}`, '127.0.0.1:1'), stream };
}

/** A pg Pool that shows only what `adapt` asks for. */
function adapted(pool) {
  const queryOn = (client) => async (text, values) =>
    (await client.query({ text, values, rowMode: 'array' })).rows;
  async function connection(work) {
    const client = await pool.connect();
    let failure;
    return work(queryOn(client))
      .catch((error) => Promise.reject((failure = error)))
      .finally(() => client.release(failure));
  }
  const transaction = (work) =>
    connection(async (query) => {
      await query('begin');
      const result = await work(query);
      await query('commit');
      return result;
    });
  pool.on('connect', (client) => client.on('error', () => {}));
  const db = adapt({ query: queryOn(pool), connection, transaction });
  return withRows(db, async (sql) => (await pool.query(sql)).rows);
}

/** Call it in a `beforeAll`: PGlite takes seconds to start. */
export async function preparePGlite(deployed: Deployed) {
  const { project } = deployed;
  const db = await PGlite.create();
  onCleanup(() => db.close());
  for (const file of readdirSync(project.path('migrations'))
    .filter((name) => name.endsWith('.sql'))
    .sort()) {
    await db.exec(project.read(`migrations/${file}`));
  }
  embedded.set(deployed, db);
  return db;
}

type Open = (deployed: Pick<Deployed, 'url'>, options?: pg.PoolConfig) => unknown;

const SERVER_DRIVERS: Record<string, Open> = {
  'a pg Pool': ({ url }, options) => poolOn(url, options),
  'a pg Client': ({ url }, options) => clientOn(url, options),
  'a pipelining pg Client': ({ url }, options) => clientOn(url, { ...options, pipeline: true }),
  'a pg Pool that copies its queries': ({ url }, options) =>
    poolOn(url, { ...options, Client: CopyingClient }),
  'a pg Pool with a stream of its own': ({ url }, options) => poolOn(url, { ...options, ...tunnelTo(url) }),
  Kysely: ({ url }, options) => kyselyOn(url, [], options),
  'a Kysely connection': ({ url }, options) => connectionOn(kyselyOn(url, [], options)),
  'a Kysely transaction': ({ url }, options) => transactionOn(kyselyOn(url, [], options)),
  'Kysely with plugins': ({ url }, options) =>
    kyselyOn(url, [new kysely.CamelCasePlugin(), new kysely.ParseJSONResultsPlugin()], options).withSchema(
      'elsewhere',
    ),
  'our Kysely dialect': ({ url }, options) => ourDialectOver(poolOn(url, options)),
  'a transaction on our Kysely dialect': ({ url }, options) =>
    transactionOn(ourDialectOver(poolOn(url, options))),
  'an adapter': ({ url }, options) => adapted(poolOn(url, options)),
};

export const DRIVERS = { ...SERVER_DRIVERS, PGlite: embeddedOf };

/** `npm run test:stacks` runs the conformance suite again, on clients whose packages are installed there. */
const others = process.env.TEST_CLIENTS && (await import(process.env.TEST_CLIENTS)).default;

/** Every kind of `db` that reaches a server, and every kind at all. */
export const EVERY_DB: [string, Open][] = Object.entries(others ?? DRIVERS);
export const EVERY_SERVER_DB = EVERY_DB.filter(([kind]) => !kind.includes('PGlite'));

/** The kinds that take pg's `query_timeout`. After one, Prisma itself gives a connection back in mid-transaction. */
export const hasQueryTimeout = (kind: string) => !/postgres\.js|Bun|Prisma/.test(kind);

/** The kinds that show neither notices nor whether a pooler is in the way. */
export const isOpaque = (kind: string) =>
  /^(?!.*our).*Kysely|native|postgres\.js|Bun|Prisma|adapter/.test(kind);

import type { Kysely } from 'kysely';
import type { ClientBase, Pool } from 'pg';
import type { Adapter, AdapterQuery } from '../call-types.js';
import { adaptedDriver } from './adapter.js';
import type { Driver } from './driver.js';
import { kyselyDriver } from './kysely.js';
import { clientDriver, poolDriver } from './pg.js';
import { pgliteDriver, type PGliteLike } from './pglite.js';
import { postgresDriver, type Sql } from './postgres-js.js';
import { prismaDriver, type Prisma } from './prisma.js';

/** Goes by shape, since none of these libraries is ours to import. */
function createDriver(db: Partial<Record<string, unknown>>): Driver | undefined {
  const has = (method: string): boolean => typeof db[method] === 'function';
  if (typeof db === 'function') return has('unsafe') && has('file') ? postgresDriver(db as Sql) : undefined;
  if ('adapter' in db && db.isAdapted === true) return adaptedDriver(bound(db.adapter as Adapter));
  if (has('$queryRawUnsafe')) return prismaDriver(db as unknown as Prisma);
  if (has('getExecutor')) return kyselyDriver(db as unknown as Kysely<unknown>);
  // Drizzle's `$client` is the pool even within a transaction. Its session has the connection.
  if (has('refreshMaterializedView'))
    return driverFor((db.session as { client?: unknown } | undefined)?.client);
  if (!has('query')) return undefined;
  if (has('exec')) return pgliteDriver(db as unknown as PGliteLike);
  if (!has('connect')) return undefined;
  return 'idleCount' in db ? poolDriver(db as unknown as Pool) : clientDriver(db as unknown as ClientBase);
}

/** A user's query gets two arguments: a third might be taken for a callback. */
function bound(adapter: Adapter): Adapter {
  const plain =
    (query: AdapterQuery): AdapterQuery =>
    (text, values) =>
      query(text, values);
  const lending = (lend: Adapter['transaction']): Adapter['transaction'] =>
    lend && ((work) => lend((query) => work(plain(query))));
  return {
    query: plain(adapter.query.bind(adapter)),
    transaction: lending(adapter.transaction?.bind(adapter)),
    connection: lending(adapter.connection?.bind(adapter)),
    cancel: adapter.cancel?.bind(adapter),
    serverError: adapter.serverError?.bind(adapter),
    binary: adapter.binary,
    isTransaction: adapter.isTransaction,
    // It is not known to keep `where`, without which no error shows that a body has not begun.
    ...(adapter.serverError && { hidesContext: true }),
  };
}

const drivers = new WeakMap<object, Driver>();

export function driverFor(db: unknown): Driver | undefined {
  if ((typeof db !== 'object' && typeof db !== 'function') || db === null) return undefined;
  let driver = drivers.get(db);
  if (!driver && (driver = createDriver(db))) drivers.set(db, driver);
  return driver;
}

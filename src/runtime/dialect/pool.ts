import type { PostgresPool } from 'kysely';
import type { Pool, PoolClient } from 'pg';
import { queryClassOf } from '../drivers/pg-exchange.js';
import { ignoreError } from '../drivers/pg.js';
import { TypedClient, type Shared } from './client.js';
import type { Values } from './values.js';

/** Changes only a setting under which results could not be read exactly, and so nothing on most servers. */
const READABLE_OUTPUT = `
  select pg_catalog.set_config(name, wanted, false)
  from (values ('DateStyle', '^ISO', 'ISO'), ('IntervalStyle', '^(postgres|iso_8601)$', 'postgres'), ('extra_float_digits', '^[1-3]', '1'))
    as s (name, good, wanted)
  where pg_catalog.current_setting(name) !~ good`;

async function prepare(client: PoolClient): Promise<void> {
  client.on('error', ignoreError);
  try {
    if (!queryClassOf(client.constructor) || (client as { binary?: boolean }).binary) {
      throw new TypeError(
        "RoutinesDialect needs pg's JavaScript client, without the `binary` option: no other leaves values as text. Wrappers also work on Kysely's PostgresDialect.",
      );
    }
    await client.query(READABLE_OUTPUT);
  } catch (error) {
    client.release(true);
    throw error;
  }
}

/** A pool for Kysely's own driver, which lends the same connections as typed clients. */
export function typedPool(pool: Pool, values: Values): PostgresPool {
  const shared: Shared = { pool, values, builtInTypes: new Map(), plainStatements: new Set() };
  const clients = new WeakMap<PoolClient, TypedClient>();
  async function connect(): Promise<TypedClient> {
    const client = await pool.connect();
    let typed = clients.get(client);
    if (!typed) {
      await prepare(client);
      clients.set(client, (typed = new TypedClient(client, shared)));
    }
    return typed;
  }
  // Kysely makes a client of its own from the last two, to cancel a query.
  const { Client, options } = pool as Pool & { Client?: unknown };
  return { connect, end: () => pool.end(), Client, options } as unknown as PostgresPool;
}

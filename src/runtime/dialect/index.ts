import {
  PostgresDialect,
  PostgresDriver,
  type DatabaseConnection,
  type DatabaseIntrospector,
  type DialectAdapter,
  type Driver,
} from 'kysely';
import type { Pool, PoolClient } from 'pg';
import { ignoreError } from '../drivers/pg.js';
import { TypedConnection, type Shared } from './connection.js';
import { ServerTypes } from './types.js';
import { Values, type ValueOptions } from './values.js';

/** Give `casing` and `types` as `routines.config.ts` has them. */
export interface RoutinesDialectConfig extends ValueOptions {
  readonly pool: Pool;
}

/** Changes only a setting under which results could not be read exactly, and so nothing on most servers. */
const READABLE_OUTPUT = `
  select pg_catalog.set_config(name, wanted, false)
  from (values ('DateStyle', '^ISO', 'ISO'), ('IntervalStyle', '^(postgres|iso_8601)$', 'postgres'), ('extra_float_digits', '^[1-3]', '1'))
    as s (name, good, wanted)
  where pg_catalog.current_setting(name) !~ good`;

/** Transactions and savepoints are Kysely's own. */
class TypedDriver extends PostgresDriver {
  private readonly connections = new WeakMap<PoolClient, TypedConnection>();
  private readonly shared: Shared;

  constructor(private readonly config: RoutinesDialectConfig) {
    super({ pool: config.pool });
    this.shared = { types: new ServerTypes(), values: new Values(config), parameters: new Map() };
  }

  override async acquireConnection(): Promise<DatabaseConnection> {
    const client = await this.config.pool.connect();
    let connection = this.connections.get(client);
    if (!connection) {
      await client
        .on('error', ignoreError)
        .query(READABLE_OUTPUT)
        .catch((error: unknown) => {
          client.release(true);
          throw error;
        });
      this.connections.set(client, (connection = new TypedConnection(client, this.shared)));
    }
    return connection;
  }

  override releaseConnection(connection: DatabaseConnection): Promise<void> {
    if (connection instanceof TypedConnection) connection.client.release();
    return Promise.resolve();
  }
}

type Locking = 'acquireMigrationLock' | 'releaseMigrationLock';

/**
 * Kysely's PostgreSQL dialect, but reading and writing the same values as the wrappers do, so that the
 * generated `Database` type is true.
 *
 * @example
 * const db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool }) });
 */
export class RoutinesDialect extends PostgresDialect {
  // To a CommonJS caller, Kysely's class has another type than it has here, so these must not name it.
  declare createIntrospector: (db: object) => DatabaseIntrospector;
  declare createAdapter: () => Omit<DialectAdapter, Locking> &
    Record<Locking, (db: object, options: object) => Promise<void>>;
  readonly #config: RoutinesDialectConfig;

  constructor(config: RoutinesDialectConfig) {
    super({ pool: config.pool });
    this.#config = config;
  }

  override createDriver(): Driver {
    return new TypedDriver(this.#config);
  }
}

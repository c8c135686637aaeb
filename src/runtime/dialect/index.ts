import {
  PostgresDialect,
  type DatabaseConnection,
  type DatabaseIntrospector,
  type DialectAdapter,
  type PostgresDialectConfig,
  type PostgresPool,
} from 'kysely';
import type { Pool } from 'pg';
import { compiled, OWN_SESSION } from '../drivers/kysely.js';
import { WHICH_CLIENT, type TypedClient } from './client.js';
import { Cursor } from './cursor.js';
import { typedPool } from './pool.js';
import { Values, type ValueOptions } from './values.js';

/** What Kysely's `PostgresDialect` takes, less `cursor`; and `casing` and `types` as `routines.config.ts` has them. */
export interface RoutinesDialectConfig extends ValueOptions, Omit<PostgresDialectConfig, 'pool' | 'cursor'> {
  readonly pool: Pool | (() => Promise<Pool>);
}

/** Lets wrappers reach the client, while their statements still pass the connection, where Kysely logs them. */
async function offerSession(connection: DatabaseConnection): Promise<void> {
  const { rows } = await connection.executeQuery<{ client: TypedClient }>(compiled(WHICH_CLIENT));
  Object.assign(connection, {
    [OWN_SESSION]: () =>
      rows[0]?.client.session((sql, values) => connection.executeQuery(compiled(sql, values))),
  });
}

type Locking = 'acquireMigrationLock' | 'releaseMigrationLock';

/**
 * Kysely's PostgreSQL dialect, but reading and writing the same values as the wrappers do, so that the
 * generated `Database` type is true. Transactions, savepoints, logging and cancelling are Kysely's own.
 *
 * @example
 * const db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool }) });
 */
export class RoutinesDialect extends PostgresDialect {
  // To a CommonJS caller, Kysely's class has another type than it has here, so these must not name it.
  declare createIntrospector: (db: object) => DatabaseIntrospector;
  declare createAdapter: () => Omit<DialectAdapter, Locking> &
    Record<Locking, (db: object, options: object) => Promise<void>>;

  constructor(config: RoutinesDialectConfig) {
    const { pool, onCreateConnection } = config;
    super({
      ...config,
      pool: async (): Promise<PostgresPool> =>
        typedPool(typeof pool === 'function' ? await pool() : pool, new Values(config)),
      cursor: Cursor as PostgresDialectConfig['cursor'],
      async onCreateConnection(...args) {
        await offerSession(args[0]);
        await onCreateConnection?.(...args);
      },
    });
  }
}

import type { Kysely } from 'kysely';
import type { ClientBase, Pool } from 'pg';
import type { Driver } from './driver.js';
import { kyselyDriver } from './kysely.js';
import { clientDriver, poolDriver } from './pg.js';
import { pgliteDriver, type PGliteLike } from './pglite.js';

/** Goes by shape, since the application may hold another copy of a library than the one we would import. */
function createDriver(db: Partial<Record<string, unknown>>): Driver | undefined {
  if (typeof db.getExecutor === 'function') return kyselyDriver(db as unknown as Kysely<unknown>);
  if (typeof db.query !== 'function') return undefined;
  if (typeof db.exec === 'function') return pgliteDriver(db as unknown as PGliteLike);
  if (typeof db.connect !== 'function') return undefined;
  return 'idleCount' in db ? poolDriver(db as unknown as Pool) : clientDriver(db as unknown as ClientBase);
}

const drivers = new WeakMap<object, Driver>();

export function driverFor(db: unknown): Driver | undefined {
  if (typeof db !== 'object' || db === null) return undefined;
  let driver = drivers.get(db);
  if (!driver && (driver = createDriver(db))) drivers.set(db, driver);
  return driver;
}

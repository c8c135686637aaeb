import { Kysely } from 'kysely';
import { RoutinesDialect } from 'pg-routines/kysely';
import postgres4 from 'postgres';
import postgres3 from 'postgres-3';
import { poolOn } from '../support/database.js';
import { embeddedOf, heldOpen, withRows } from '../support/handles.js';
import { neonOn, postgresOn, prismaOn, withPrisma, withSql } from './connect.js';
import * as drizzle0 from './drizzle-0.js';
import * as drizzle1 from './drizzle-1/index.js';
import { nativePool, tracedPool } from './pools.js';

function postgresKinds(name: string, postgres) {
  return {
    [name]: ({ url }, options) => postgresOn(postgres, url, options),
    [`a transaction of ${name}`]: ({ url }, options) =>
      heldOpen((work) => postgresOn(postgres, url, options).begin(work), withSql),
  };
}

function drizzleKinds(name: string, { onPg, onPostgres, onPGlite, sql }, postgres) {
  const withExecute = (db) =>
    withRows(db, async (text) => {
      const result = await db.execute(sql.raw(text)).catch((error) => Promise.reject(error.cause ?? error));
      return result.rows ?? [...result];
    });
  const drivers = {
    pg: ({ url }, options) =>
      onPg({ client: poolOn(url, options).on('connect', (client) => client.on('error', () => {})) }),
    'postgres.js': ({ url }, options) => onPostgres({ client: postgresOn(postgres, url, options) }),
    PGlite: (deployed) => onPGlite({ client: embeddedOf(deployed) }),
  };
  return Object.fromEntries(
    Object.entries(drivers).flatMap(([driver, open]) => [
      [`${name} on ${driver}`, (...args) => withExecute(open(...args))],
      [
        `a transaction of ${name} on ${driver}`,
        (...args) => heldOpen((work) => open(...args).transaction(work), withExecute),
      ],
    ]),
  );
}

/** Further kinds of `db`, for the conformance suite. */
export default {
  'a pg-native Pool': ({ url }, options) => nativePool(url, options),
  'a pg Pool under OpenTelemetry': ({ url }, options) => tracedPool(url, options),
  'our Kysely dialect under OpenTelemetry': ({ url }, options) =>
    new Kysely({ dialect: new RoutinesDialect({ pool: tracedPool(url, options) }) }),
  ...postgresKinds('postgres.js 3', postgres3),
  ...postgresKinds('postgres.js 4', postgres4),
  ...drizzleKinds('Drizzle 0.45', drizzle0, postgres3),
  ...drizzleKinds('Drizzle 1.0', drizzle1, postgres4),
  Prisma: ({ url }, options) => prismaOn(url, options),
  'a transaction of Prisma': ({ url }, options) =>
    heldOpen((work) => prismaOn(url, options).$transaction(work, { timeout: 600_000 }), withPrisma),
  "Neon's Pool": ({ url }, options) => neonOn(url, options),
};

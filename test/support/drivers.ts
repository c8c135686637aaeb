import { readdirSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import * as kysely from 'kysely';
import { RoutinesDialect } from 'pg-routines/kysely';
import { onCleanup } from './cleanup.js';
import { clientOn, poolOn } from './database.js';
import type { Deployed } from './project.js';

export const kyselyOn = (url: string, plugins = [], options = {}) =>
  new kysely.Kysely({ dialect: new kysely.PostgresDialect({ pool: poolOn(url, options) }), plugins });

async function transactionOn(db) {
  const trx = await db.startTransaction().execute();
  onCleanup(() => trx.rollback().execute());
  return trx;
}

const embedded = new WeakMap();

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

/** Every kind of `db` that reaches a server. */
export const SERVER_DRIVERS: Record<string, (deployed: Deployed) => unknown> = {
  'a pg Pool': ({ url }) => poolOn(url),
  'a pg Client': ({ url }) => clientOn(url),
  Kysely: ({ url }) => kyselyOn(url),
  'a Kysely transaction': ({ url }) => transactionOn(kyselyOn(url)),
  'Kysely with plugins': ({ url }) =>
    kyselyOn(url, [new kysely.CamelCasePlugin(), new kysely.ParseJSONResultsPlugin()]).withSchema(
      'elsewhere',
    ),
  'our Kysely dialect': ({ url }) =>
    new kysely.Kysely({ dialect: new RoutinesDialect({ pool: poolOn(url) }) }),
};

export const DRIVERS = { ...SERVER_DRIVERS, PGlite: (deployed: Deployed) => embedded.get(deployed) };

/** Runs SQL on whichever kind of `db` this is. */
export async function rowsOn(db, sql: string) {
  return (await (db.getExecutor ? kysely.sql.raw(sql).execute(db) : db.query(sql))).rows;
}

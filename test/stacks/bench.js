/** Part of `npm run bench -- clients`: sends 100,000 rows through each client that this runtime has. */

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { race, reportRatio } from '../../bench/race.js';
import { rowsUpTo, toJson } from '../../bench/rows.js';

const [url, wrappers, migrations] = process.argv.slice(2);
const { consume } = await import(wrappers);
const rows = [...rowsUpTo(100_000)];
const EXPECTED = String((100_000 * 99_999) / 2);
const BY_JSON =
  'select consume(array(select r from json_populate_recordset(null::entry, $1::text::json) r))::text as sum';

const viaSql = (db) => ({ db, query: (json) => db.unsafe(BY_JSON, [json]), close: () => db.end() });
const viaQuery = (db, close) => ({
  db,
  query: async (json) => (await db.query(BY_JSON, [json])).rows,
  close,
});

async function viaDrizzle(open, module) {
  const { [open]: drizzle, sql } = await import(module);
  const [before, after] = BY_JSON.split('$1').map(sql.raw);
  return ({ db: client, close }) => {
    const db = drizzle({ client });
    return {
      db,
      close,
      query: (json) => db.execute(sql`${before}${json}${after}`).then((result) => result.rows ?? result),
    };
  };
}

const postgres = async (name) => viaSql((await import(name)).default(url));

async function pg() {
  const pool = new (await import('pg')).Pool({ connectionString: url });
  return viaQuery(pool, () => pool.end());
}

async function pglite() {
  const db = await (await import('@electric-sql/pglite')).PGlite.create();
  for (const file of readdirSync(migrations).filter((name) => name.endsWith('.sql')))
    await db.exec(readFileSync(join(migrations, file), 'utf8'));
  return viaQuery(db, () => db.close());
}

const UNDER_NODE = {
  'postgres.js 3': () => postgres('postgres-3'),
  'postgres.js 4': () => postgres('postgres'),
  'Drizzle 0.45 on pg': async () => (await viaDrizzle('onPg', './drizzle-0.js'))(await pg()),
  'Drizzle 1.0 on postgres.js': async () =>
    (await viaDrizzle('onPostgres', './drizzle-1/index.js'))(await postgres('postgres')),
  'Drizzle 1.0 on PGlite': async () => (await viaDrizzle('onPGlite', './drizzle-1/index.js'))(await pglite()),
  async Prisma() {
    const [{ PrismaClient }, { PrismaPg }] = [
      await import('./node_modules/.prisma-client/bundle.mjs'),
      await import('@prisma/adapter-pg'),
    ];
    const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
    return { db, query: (json) => db.$queryRawUnsafe(BY_JSON, json), close: () => db.$disconnect() };
  },
  async "Neon's Pool"() {
    const proxy = await (await import('./neon-proxy.js')).neonProxyTo(url);
    const pool = new (await import('@neondatabase/serverless')).Pool({ connectionString: proxy.url }).on(
      'error',
      () => {},
    );
    return viaQuery(pool, () => pool.end().then(proxy.close));
  },
};

const CLIENTS = globalThis.Bun ? { "Bun's SQL": () => viaSql(new globalThis.Bun.SQL(url)) } : UNDER_NODE;

for (const [name, open] of Object.entries(CLIENTS)) {
  const { db, query, close } = await open();
  const ms = await race(
    {
      ours: async () => assert.equal(String(await consume(db, { rows })), EXPECTED),
      json: async () => assert.equal((await query(toJson(rows)))[0].sum, EXPECTED),
    },
    { rounds: 5 },
  );
  reportRatio(`Send 100,000 rows on ${name}: JSON by hand / ours`, ms.json, ms.ours, { atLeast: 2 });
  await close();
}

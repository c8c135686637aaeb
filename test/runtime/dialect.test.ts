import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import * as current from 'kysely';
import * as next from 'kysely-next';
import Cursor from 'pg-cursor';
import { RoutinesDialect } from 'pg-routines/kysely';
import { setFunction, valueFunction } from 'pg-routines/runtime';
import { collect, createDatabase, failureOf, poolOn, until } from '../support/database.js';
import { CopyingClient, tunnelTo } from '../support/drivers.js';
import { startCluster } from '../support/cluster.js';
import { onCleanup } from '../support/cleanup.js';
import { REPOSITORY } from '../support/project.js';
import { proxyTo } from '../support/proxy.js';

/** Kysely's own dialect is the judge. With values that both type alike, nothing may tell the two apart. */

const ours = new Map<object, unknown>([[current, RoutinesDialect]]);

beforeAll(async () => {
  // The dialect as it is in a project that has the newer Kysely.
  const outfile = join(REPOSITORY, '.scratch/dialect-next.js');
  const entryPoints = [join(REPOSITORY, 'dist/runtime/dialect/index.js')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    alias: { kysely: 'kysely-next' },
    external: ['kysely-next'],
  });
  ours.set(next, (await import(outfile)).RoutinesDialect);
});

const put = (db, id: number) =>
  db
    .insertInto('item')
    .values({ id, name: `n${id}` })
    .execute();
const inTransaction = (db, work) => db.transaction().execute(work);
const double = valueFunction({
  name: ['public', 'double'],
  args: [{ name: 'n', type: 'int4' }],
  returns: { type: 'int4' },
});

/** Each gets a Kysely instance on a pool of one, and the `sql` tag. Some take options for the pool. */
const SCENES = {
  'counts and rows': async (db) => [
    await db
      .insertInto('item')
      .values([
        { id: 1, name: 'a' },
        { id: 2, name: null },
      ])
      .returningAll()
      .execute(),
    await db.updateTable('item').set({ name: 'b' }).where('name', '=', 'a').execute(),
    await db
      .mergeInto('item as i')
      .using('item as o', 'o.id', 'i.id')
      .whenMatched()
      .thenUpdateSet({ name: 'c' })
      .execute(),
    await db.deleteFrom('item').where('id', '>', 5).execute(),
  ],
  'raw statements': async (db, sql) => [
    await sql`select 1 as a, 2 as a`.execute(db),
    await sql`begin`.execute(db),
    await sql`commit`.execute(db),
    await sql``.execute(db),
  ],
  'a transaction that catches an error and returns': (db) =>
    inTransaction(db, (trx) => put(trx, 1).then(() => put(trx, 1).catch(() => 'caught'))),
  'a transaction that throws': (db) =>
    inTransaction(db, (trx) => put(trx, 1).then(() => Promise.reject(new Error('mine')))),
  'a COMMIT that fails': (db, sql) =>
    inTransaction(db, (trx) => put(trx, 1).then(() => sql`insert into late values (1), (1)`.execute(trx))),
  'a read-only transaction': (db) =>
    db
      .transaction()
      .setAccessMode('read only')
      .execute((trx) => put(trx, 1)),
  async savepoints(db) {
    const trx = await db.startTransaction().setIsolationLevel('serializable').execute();
    const saved = await put(trx, 1).then(() => trx.savepoint('s').execute());
    await put(saved, 1).catch(() => saved.rollbackToSavepoint('s').execute());
    await put(trx, 2).then(() => trx.commit().execute());
  },
  async 'a controlled transaction that has failed'(db) {
    const trx = await db.startTransaction().execute();
    await put(trx, 1).then(() => put(trx, 1).catch(() => {}));
    await trx.commit().execute();
  },
  'a transaction that outlasts query_timeout': Object.assign(
    (db, sql) => inTransaction(db, (trx) => put(trx, 1).then(() => sql`select pg_sleep(1.5)`.execute(trx))),
    { options: { query_timeout: 400 } },
  ),
  'a backend that ends in a transaction': (db, sql) =>
    inTransaction(db, (trx) =>
      put(trx, 1).then(() => sql`select pg_terminate_backend(pg_backend_pid())`.execute(trx)),
    ).catch(() => 'failed'),
  'a wrong parameter': (db) => db.selectFrom('item').selectAll().where('id', '=', 'x').execute(),
  'a wrong statement': (db) => db.selectFrom('nope').selectAll().where('id', '=', 'x').execute(),
  async streams(db) {
    for (const id of [1, 2, 3]) await put(db, id);
    for await (const row of db.selectFrom('item').selectAll().stream(1)) if (row) break;
    return [
      await collect(db.selectFrom('item').selectAll().where('name', '<>', '').orderBy('id').stream(2)),
      await collect(db.deleteFrom('item').where('id', '=', 1).returning('name').stream()),
      await inTransaction(db, (trx) => collect(trx.selectFrom('item').select('id').forUpdate().stream())),
    ];
  },
  'a stream that fails': (db, sql) =>
    collect(
      db
        .selectFrom(sql`generate_series(-3, 1)`.as('n'))
        .select(sql`1 / n`.as('q'))
        .stream(1),
    ),
  introspection: async (db) =>
    (await db.introspection.getTables()).map(({ name, columns }) => [name, columns.length]),
  wrappers: async (db) => [
    await double(db, { n: 2 }),
    await inTransaction(db, (trx) => double(trx, { n: 3 })),
    await double(db, { n: 2 ** 30 }).catch(({ code }) => code),
  ],
};

const SCHEMA = `drop schema public cascade; create schema public; create table item (id int4 primary key, name text);
  create table late (n int4 unique deferrable initially deferred); create function double(n int4) returns int4 language sql return n * 2`;

describe.each([
  ['0.28', current],
  ['0.29', next],
])('Kysely %s', (_, kysely) => {
  let database;
  beforeAll(async () => void (database = await createDatabase()));

  /** All that an application could see of a scene. */
  async function play(Dialect, scene) {
    await database.rows(SCHEMA);
    const seen: unknown[] = [];
    const pool = poolOn(database.url, { max: 1, ...scene.options }).on('connect', (client) =>
      client.on('error', () => {}),
    );
    const db = new kysely.Kysely({
      dialect: new Dialect({
        pool: async () => pool,
        cursor: Cursor,
        onCreateConnection: () => seen.push('created'),
        onReserveConnection: () => seen.push('reserved'),
      }),
      log: ({ level, query }) => seen.push([level, /"double"/.test(query.sql) ? 'a call' : query.sql]),
    });
    const outcome = await scene(db, kysely.sql).catch(({ name, code, message }) => ({ name, code, message }));
    const log = [...seen];
    await until(() => put(db, 99).catch(() => false));
    await db.destroy();
    return { outcome, log, stored: await database.rows('table item order by id'), isEnded: pool.ended };
  }

  test.each(Object.entries(SCENES))('%s', async (_, scene) => {
    expect(await play(ours.get(kysely), scene)).toEqual(await play(kysely.PostgresDialect, scene));
  });
});

test.each(['cancel query', 'kill session'])(
  "Kysely 0.29's '%s' ends the statement",
  async (inflightQueryAbortStrategy) => {
    const { url, value } = await createDatabase();
    const db = new next.Kysely({ dialect: new (ours.get(next))({ pool: poolOn(url) }) });
    const controller = new AbortController();
    const sleeping = () =>
      value(
        `select count(*) > 0 from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`,
      );
    const failure = failureOf(
      next.sql`select pg_sleep(600)`.execute(db, { signal: controller.signal, inflightQueryAbortStrategy }),
    );
    await until(sleeping).then(() => controller.abort(new Error('enough')));
    expect([(await failure).message, await until(async () => !(await sleeping()))]).toEqual(['enough', true]);
  },
);

const on = (pool) => new current.Kysely({ dialect: new RoutinesDialect({ pool }) });

describe.each([
  ['pg', () => ({})],
  ['a pipeline', () => ({ pipeline: true })],
  ['a client that copies its queries', () => ({ Client: CopyingClient })],
  ['a stream of its own', tunnelTo],
])('on %s', (_, optionsFor) => {
  test('a value is written for the type that its column has now, in a transaction or not', async () => {
    const { url, rows } = await createDatabase();
    const db = on(poolOn(url, { max: 1, ...optionsFor(url) }));
    const RETYPED = [
      ['real', 'float8', 52.520008123],
      ['text', 'jsonb', 'plain'],
      ['text', 'jsonb', '123'],
      ['jsonb', 'text', 'plain'],
      ['jsonb', 'text[]', ['a']],
      ['text', 'timestamp', '-000043-03-15T00:00:00'],
    ];
    for (const within of [(work) => work(db), (work) => inTransaction(db, work)]) {
      for (const [before, after, v] of RETYPED) {
        const insert = () => within((on) => on.insertInto('t').values({ v }).returning('v').execute());
        await rows(`drop table if exists t; create table t (v ${before})`);
        await insert().then(insert);
        await rows(`alter table t alter v type ${after} using null`);
        expect(await insert()).toEqual([{ v }]);
      }
    }
  });
});

test("after a failover to another cluster, the user's types are learnt again", async () => {
  const clusters = await Promise.all([startCluster(), startCluster()]);
  for (const cluster of clusters) onCleanup(() => cluster.stop());
  // The two clusters give the same OID to different types.
  await poolOn(clusters[0].url).query(`create domain d as int4; create table t as select '{1}'::d[] as v`);
  await poolOn(clusters[1].url).query(`create domain d as text; create table t as select '{a}'::d[] as v`);
  const proxy = await proxyTo(clusters[0].url);
  const pool = poolOn(proxy.url);
  const db = on(pool);
  expect(await db.selectFrom('t').selectAll().execute()).toEqual([{ v: [1] }]);
  proxy.target = new URL(clusters[1].url);
  proxy.dropAll();
  await until(() => pool.totalCount === 0);
  expect(await db.selectFrom('t').selectAll().execute()).toEqual([{ v: ['a'] }]);
});

test('a pool that reads results in binary is refused, where wrappers work on it', async () => {
  const { url, rows } = await createDatabase();
  await rows(`create function nums(n int4) returns setof float8 language sql as 'select n / 2.0'`);
  const nums = setFunction({
    name: ['public', 'nums'],
    args: [{ name: 'n', type: 'int4' }],
    returns: { type: 'float8' },
  });
  for (const options of [{ binary: true }, { binary: true, Client: CopyingClient }]) {
    const pool = poolOn(url, options);
    await expect(on(pool).selectFrom('pg_class').selectAll().execute()).rejects.toThrow(
      'without the `binary` option',
    );
    expect(await nums(pool, { n: 3 })).toEqual([1.5]);
  }
});

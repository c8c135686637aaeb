import { beforeAll, describe, expect, test } from '@jest/globals';
import * as current from 'kysely';
import * as next from 'kysely-next';
import { RoutinesDialect } from 'pg-routines/kysely';
import { collect, failureOf, poolOn } from '../support/database.js';
import { preparePGlite } from '../support/drivers.js';
import { Project, type Deployed } from '../support/project.js';

const TABLES = `
  create type mood as enum ('sky blue', 'red');
  create type spot as (seen_at timestamptz, tags text[]);
  create table customer (id int4 primary key, full_name text not null, due date not null, codes int4[]);
  insert into customer select n, 'c' || n, date '2024-03-01' + n % 3, array[n, -n] from generate_series(1, 5000) n; analyze customer;
  create table sample (big int8, day date, at timestamptz, local timestamp, span interval, moods mood[], spot spot, spots spot[], doc jsonb, bytes bytea, ratio float8, grid numeric[][]);`;

const SOURCE = `
  export const request = rowType('request', { customer_id: t.int4(), bill_to: t.date(), short_note: t.varchar(3).nullable() });
  export const echo = fn('echo', { args: { requests: t.table(request) }, returns: t.table(request), volatility: 'stable', body: sql«select * from unnest(requests)» });
  export const tally = procedure('tally', { args: { requests: t.table(request) }, out: { total: t.int4() }, body: sql«select cardinality(requests)» });
  export const named = fn('named', { args: { prefix: t.text() }, returns: t.table({ id: t.int4(), full_name: t.text() }), volatility: 'stable',
    body: sql«select id, full_name from customer where full_name like prefix || '%'» });
  export const upTo = fn('up_to', { args: { n: t.int4() }, returns: t.setOf(t.int4()), body: sql«select generate_series(2, n)» });
  export const double = fn('double', { args: { n: t.int4() }, returns: t.int4(), body: sql«select n * 2» });
  export const larger = fn('larger', { args: { a: t.named('anyelement'), b: t.named('anyelement') }, returns: t.named('anyelement'), body: sql«select greatest(a, b)» });
  export const samples = fn('samples', { returns: t.table('sample'), body: sql«table sample» });`;

let deployed: Deployed;
let api;

beforeAll(async () => {
  deployed = await Project.of(
    SOURCE.replace(
      `t.table('sample'), body: sql«table sample»`,
      `t.inferred({ grid: t.numeric().array().array() }), body: sql«table sample»`,
    ),
    TABLES,
  ).deploy();
  api = deployed.api;
});

describe.each([
  ['0.28', current],
  ['0.29', next],
])('Kysely %s', (_, { Kysely, PostgresDialect, CamelCasePlugin, sql }) => {
  const open = (plugins = []) =>
    new Kysely({ dialect: new PostgresDialect({ pool: poolOn(deployed.url) }), plugins });
  const due = (db) =>
    db
      .selectFrom('customer')
      .select(['due as bill_to', 'full_name as extra', 'id as customer_id'])
      .where('id', '<=', 2)
      .orderBy('id');
  const DUE = [
    { customer_id: 1, bill_to: '2024-03-02', short_note: null },
    { customer_id: 2, bill_to: '2024-03-03', short_note: null },
  ];

  test('a call is a table in FROM, in a CTE and in an INSERT', async () => {
    const db = open();
    const one = api.named.from({ prefix: 'c4999' });
    expect(await db.selectFrom(one.as('n')).selectAll().execute()).toEqual([
      { id: 4999, full_name: 'c4999' },
    ]);
    expect(
      await db
        .with('n', () => one)
        .selectFrom('n')
        .select('id')
        .execute(),
    ).toEqual([{ id: 4999 }]);
    await db.transaction().execute(async (trx) => {
      await sql`create temp table copied (id int4, name text) on commit drop`.execute(trx);
      expect(
        await trx.insertInto('copied').columns(['id', 'name']).expression(one).returning('name').execute(),
      ).toEqual([{ name: 'c4999' }]);
    });
  });

  test('a function runs for each row, through lateral joins and as a value, and for each element of an array', async () => {
    const customers = open().selectFrom('customer as r').where('r.id', '<=', 2).orderBy('r.id');
    const joined = (kind: string) =>
      customers[kind](
        (eb) => api.upTo.from({ n: eb.ref('r.id') }).as('u'),
        (on) => on.onTrue(),
      )
        .select(['r.id', 'u.value'])
        .execute();
    expect(await joined('innerJoinLateral')).toEqual([{ id: 2, value: 2 }]);
    expect(await joined('leftJoinLateral')).toEqual([
      { id: 1, value: null },
      { id: 2, value: 2 },
    ]);
    const doubled = customers
      .crossJoinLateral(sql`unnest(r.codes)`.as('code'))
      .select(api.double.expr({ n: sql.ref('code') }).as('n'));
    expect(
      await customers.select(api.larger.expr({ a: sql`r.id + 8`, b: sql`10` }).as('n')).execute(),
    ).toEqual([{ n: 10 }, { n: 10 }]);
    expect((await doubled.execute()).map(({ n }) => n)).toEqual([2, -2, 4, -4]);
  });

  test('a query or another routine is a table argument, matched by name, on any kind of db', async () => {
    const db = open();
    for (const on of [db, deployed.pool]) {
      expect(await api.echo(on, { requests: due(db) })).toEqual(DUE);
      expect(await collect(api.echo.stream(on, { requests: api.echo.from({ requests: due(db) }) }))).toEqual(
        DUE,
      );
      expect(await api.tally(on, { requests: due(db) })).toEqual({ total: 2 });
    }
    expect(
      await db
        .selectFrom(api.echo.from({ requests: api.echo.from({ requests: DUE }) }).as('e'))
        .select('customer_id')
        .execute(),
    ).toEqual([{ customer_id: 1 }, { customer_id: 2 }]);
  });

  test('a query that lacks a column, or has text that is too long, is refused', async () => {
    const db = open();
    await expect(
      api.echo(db, { requests: db.selectFrom('customer').select('id as customer_id') }),
    ).rejects.toThrow('column "bill_to": the query does not select it');
    const long = due(db).select(sql.lit('long').as('short_note'));
    expect((await failureOf(api.echo(db, { requests: long }))).code).toBe('22001');
    expect(
      (
        await failureOf(
          db
            .selectFrom(api.echo.from({ requests: long }).as('e'))
            .selectAll()
            .execute(),
        )
      ).code,
    ).toBe('22001');
  });

  test('a stable SQL function is inlined, so an outer filter reaches an index', async () => {
    const plan = await open()
      .selectFrom(api.named.from({ prefix: 'c' }).as('n'))
      .selectAll()
      .where('n.id', '=', 7)
      .explain();
    expect(JSON.stringify(plan)).toMatch(/Index Scan using customer_pkey/);
  });

  test('a signal and a timeout work, and a transaction rolls a call back', async () => {
    const db = open();
    expect(await api.double(db, { n: 2 }, { signal: new AbortController().signal, timeout: 60_000 })).toBe(4);
    expect(await db.transaction().execute((trx) => api.tally(trx, { requests: DUE }))).toEqual({ total: 2 });
  });

  test('with camel casing, calls compose under CamelCasePlugin', async () => {
    const camel = await Project.of(SOURCE, TABLES, { casing: 'camel' }).deploy();
    const db = new Kysely({
      dialect: new PostgresDialect({ pool: poolOn(camel.url) }),
      plugins: [new CamelCasePlugin()],
    });
    const requests = db
      .selectFrom('customer')
      .select(['id as customerId', 'due as billTo', 'fullName as shortNote'])
      .where('id', '=', 1);
    expect(await camel.api.echo(camel.pool, { requests: camel.api.echo.from({ requests }) })).toMatchObject([
      { shortNote: 'c1' },
    ]);
    expect(await camel.api.echo(db, { requests })).toEqual([
      { customerId: 1, billTo: '2024-03-02', shortNote: 'c1' },
    ]);
    expect(
      await db
        .selectFrom(camel.api.echo.from({ requests }).as('e'))
        .select(['e.customerId', 'shortNote'])
        .execute(),
    ).toEqual([{ customerId: 1, shortNote: 'c1' }]);
  });

  describe('under our dialect', () => {
    const ours = (options = '') =>
      new Kysely({ dialect: new RoutinesDialect({ pool: poolOn(`${deployed.url}${options}`) }) });
    const spot = { seen_at: new Date('1900-01-01T00:00:00.001Z'), tags: ['a,"b"', null] };
    const SAMPLE = {
      big: 9007199254740993n,
      day: '-000043-03-15',
      at: new Date(8.64e15),
      local: '2024-03-31T02:30:00.5',
      span: 'P-1Y-2M3DT-4H-5M-6.5S',
      moods: ['sky blue'],
      spot,
      spots: [spot, null],
      doc: [1, '7.5'],
      bytes: new Uint8Array([0, 255]),
      ratio: 0.1 + 0.2,
      grid: [['1.10'], ['2']],
    };

    test.each([
      '',
      '?options=-c%20DateStyle%3DSQL,DMY%20-c%20IntervalStyle%3Dsql_standard%20-c%20TimeZone%3DEurope/Amsterdam%20-c%20extra_float_digits%3D0',
    ])('queries read and write the same values as wrappers do %s', async (options) => {
      const db = ours(options);
      await db.deleteFrom('sample').execute();
      expect(await db.insertInto('sample').values(SAMPLE).returningAll().execute()).toEqual([SAMPLE]);
      expect(await api.samples(db)).toEqual([SAMPLE]);
      expect(
        await collect(
          db
            .selectFrom(api.samples.from().as('s'))
            .selectAll()
            .where('big', '=', SAMPLE.big)
            .limit(1)
            .stream(),
        ),
      ).toEqual([SAMPLE]);
      expect(await db.updateTable('sample').set({ doc: '7.5' }).returning('doc').execute()).toEqual([
        { doc: '7.5' },
      ]);
    });

    test('transactions, savepoints and counts are as usual', async () => {
      const trx = await ours().startTransaction().setIsolationLevel('serializable').execute();
      const saved = await trx.savepoint('before').execute();
      expect(
        (await saved.deleteFrom('customer').where('id', '<', 3).executeTakeFirstOrThrow()).numDeletedRows,
      ).toBe(2n);
      await saved.rollbackToSavepoint('before').execute();
      expect(await api.tally(trx, { requests: due(trx).where('due', '>', '2024-03-02') })).toEqual({
        total: 1,
      });
      await trx.commit().execute();
    });
  });
});

test('a body and a view can be written with the builder, before anything is generated', async () => {
  const { api, pool, rows, project } = await Project.of(
    `import type { Kysely } from 'kysely';
    import type { Database } from '../generated/index.js';
    export const wanted = rowType('wanted', { id: t.int4() });
    export const lookUp = fn('look_up', {
      args: { ids: t.table(wanted), due: t.date() }, returns: t.inferred(),
      body: (db: Kysely<Database>, args) => db.selectFrom('customer as c').innerJoin(args.ids.as('w'), 'w.id', 'c.id')
        .where('c.due', '=', args.due).where('c.full_name', '<>', "it's").select('c.full_name') });
    export const first = view('first', { query: (db: Kysely<Database>) => db.selectFrom('customer').select('id').where('id', 'in', [1, -2]) });`,
    TABLES,
  ).deploy();
  expect(await api.lookUp(pool, { ids: [{ id: 1 }, { id: 2 }], due: '2024-03-02' })).toEqual([
    { full_name: 'c1' },
  ]);
  expect(await rows('table first')).toEqual([{ id: 1 }]);
  expect(await project.typeErrors(['routines/main.ts'], { noUnusedLocals: false })).toBe('');
});

test('large sets work on a dialect that has no `pg` underneath', async () => {
  const pglite = await preparePGlite(deployed);
  const requests = Array.from({ length: 100 }, (_, customer_id) => ({
    customer_id,
    bill_to: '2024-03-10',
    short_note: null,
  }));
  expect(
    await api.echo(new next.Kysely({ dialect: new next.PGliteDialect({ pglite }) }), { requests }),
  ).toEqual(requests);
});

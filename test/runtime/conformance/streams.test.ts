import { beforeAll, describe, expect, test } from '@jest/globals';
import { clientOn, collect, failureOf, poolOn, until } from '../../support/database.js';
import {
  DRIVERS,
  endTransaction,
  EVERY_DB,
  isTransaction,
  EVERY_SERVER_DB,
  hasQueryTimeout,
  kyselyOn,
  preparePGlite,
  rowsOn,
  tunnelTo,
} from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

beforeAll(async () => {
  deployed = await Project.of(
    `
    export const count = fn('count_to', { args: { n: t.int8() }, returns: t.table({ i: t.int8() }), volatility: 'stable', body: sql«select generate_series(1, n)» });
    export const failing = fn('failing', { returns: t.setOf(t.int4()), volatility: 'stable', body: sql«select 10 / (5 - generate_series(1, 9))» });
    export const nap = fn('nap', { args: { seconds: t.float8() }, returns: t.setOf(t.int4()), body: sql«select 1 from pg_sleep(seconds)» });
    export const napping = procedure('napping', { args: { seconds: t.float8() }, out: { done: t.bool() }, body: plpgsql«begin perform pg_sleep(seconds); done := true; end» });
    export const size = fn('size', { args: { rows: t.table({ n: t.int4() }) }, returns: t.int4(), body: sql«select cardinality(rows)» });`,
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

const sessions = (condition: string) =>
  deployed.value(
    `select count(*)::int from pg_stat_activity where datname = current_database() and ${condition}`,
  );
const sleeping = () => sessions(`wait_event = 'PgSleep'`);

describe.each(EVERY_DB)('a stream on %s', (_, open) => {
  test('gives every row, over several fetches', async () => {
    expect(await collect(api.count.stream(await open(deployed), { n: 5n }, { size: 2 }))).toEqual(
      [1n, 2n, 3n, 4n, 5n].map((i) => ({ i })),
    );
  });

  test('reads no further than its consumer, who may query meanwhile', async () => {
    const db = await open(deployed);
    for await (const { i } of api.count.stream(db, { n: 10n ** 15n }, { size: 10 })) {
      expect(await collect(api.count.stream(db, { n: 1n }))).toEqual([{ i: 1n }]);
      if (i === 12n) break;
    }
    expect(await rowsOn(db, `select name from pg_cursors where name <> ''`)).toEqual([]);
  });

  test('fails with the server error after the rows before it', async () => {
    const rows = api.failing.stream(await open(deployed), {}, { size: 2 });
    expect((await rows.next()).value).toBe(2);
    expect(await failureOf(collect(rows))).toMatchObject({ name: 'ServerError', code: '22012' });
  });
});

test.each([
  ['a pg Pool', (url) => poolOn(url, { max: 1 })],
  ['Kysely', (url) => kyselyOn(url, [], { max: 1 })],
])('on %s, a stream frees its connection on break and on error', async (_, open) => {
  const db = open(deployed.url);
  for await (const row of api.count.stream(db, { n: 10_000n })) if (row) break;
  await failureOf(collect(api.failing.stream(db)));
  expect(await api.count(db, { n: 1n })).toEqual([{ i: 1n }]);
  expect(await sessions(`state like 'idle in transaction%'`)).toBe(0);
});

describe.each(EVERY_SERVER_DB)('cancelling on %s', (name, open) => {
  const CALLS = {
    function: (db, options) => api.nap(db, { seconds: 600 }, options),
    procedure: (db, options) => api.napping(db, { seconds: 600 }, options),
    stream: (db, options) => collect(api.nap.stream(db, { seconds: 600 }, options)),
  };

  test.each(Object.entries(CALLS))('a signal ends the statement of a %s on the server', async (_, call) => {
    const db = await open(deployed);
    const controller = new AbortController();
    const cancelWith = /Kysely (?:transaction|connection)|transaction of Prisma/.test(name)
      ? deployed.pool
      : undefined;
    const failure = failureOf(call(db, { signal: controller.signal, cancelWith }));
    await until(sleeping);
    controller.abort('enough');
    expect(await failure).toMatchObject({ name: 'CancelledError', code: 'aborted', cause: 'enough' });
    expect(await sleeping()).toBe(0);
  });

  test.each(Object.entries(CALLS))('a timeout ends the statement of a %s on the server', async (_, call) => {
    expect(await failureOf(call(await open(deployed), { timeout: 100 }))).toMatchObject({
      name: 'CancelledError',
      code: 'timeout',
    });
    expect(await sleeping()).toBe(0);
  });

  test('a timeout that does not run out leaves nothing behind', async () => {
    const db = await open(deployed);
    expect(await api.nap(db, { seconds: 0 }, { timeout: 60_000 })).toEqual([1]);
    expect(Object.values((await rowsOn(db, 'show statement_timeout'))[0])).toEqual(['0']);
  });
});

test('a signal that has fired sends nothing', async () => {
  const pool = poolOn(deployed.url);
  expect(await failureOf(api.nap(pool, { seconds: 0 }, { signal: AbortSignal.abort() }))).toMatchObject({
    code: 'aborted',
  });
  expect(pool.totalCount).toBe(0);
});

test('a timeout also covers the wait for a connection, and the reading of a source', async () => {
  const pool = poolOn(deployed.url, { max: 1 });
  const held = await pool.connect();
  expect(await failureOf(api.nap(pool, { seconds: 0 }, { timeout: 20 }))).toMatchObject({ code: 'timeout' });
  held.release();
  function* endless() {
    for (;;) yield { n: 1 };
  }
  expect(await failureOf(api.size(pool, { rows: endless() }, { timeout: 20 }))).toMatchObject({
    code: 'timeout',
  });
  expect(await api.nap(pool, { seconds: 0 })).toEqual([1]);
});

test('a pool survives the loss of a connection in the middle of a call or a stream', async () => {
  const pool = poolOn(deployed.url, { max: 1, application_name: 'doomed' });
  const kill = () =>
    deployed.rows(
      `select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = 'doomed' and datname = current_database()`,
    );
  const failure = failureOf(api.nap(pool, { seconds: 600 }));
  await until(sleeping).then(kill);
  expect((await failure).code).toBe('57P01');

  const rows = api.count.stream(pool, { n: 10n }, { size: 1 });
  await rows.next().then(kill);
  await failureOf(rows.next());
  expect(await api.count(pool, { n: 1n })).toEqual([{ i: 1n }]);
});

test('a timeout ends a call whose source has stalled, and frees a stream whose reader has', async () => {
  const pool = poolOn(deployed.url, { max: 1 });
  async function* stalled() {
    yield { n: 1 };
    await new Promise(() => {});
  }
  expect(await failureOf(api.size(pool, { rows: stalled() }, { timeout: 50 }))).toMatchObject({
    code: 'timeout',
  });
  expect(
    await failureOf(api.size.batched(pool, { rows: stalled() }, { size: 1, timeout: 50 })),
  ).toMatchObject({ code: 'timeout' });

  const controller = new AbortController();
  const rows = api.count.stream(pool, { n: 5n }, { signal: controller.signal });
  await rows.next();
  controller.abort();
  expect([await api.count(pool, { n: 1n }), await failureOf(rows.next())]).toMatchObject([
    [{ i: 1n }],
    { code: 'aborted' },
  ]);
});

test("on a shared client, a timeout never cancels the application's own statement", async () => {
  const client = await DRIVERS['a pg Client'](deployed);
  const theirs = client.query('select pg_sleep(0.3)');
  expect(await failureOf(api.nap(client, { seconds: 600 }, { timeout: 20 }))).toMatchObject({
    code: 'timeout',
  });
  expect((await theirs).rowCount).toBe(1);
});

test("on one connection of Kysely's, a stream lets its loop query, and later signals still work", async () => {
  const db = kyselyOn(deployed.url);
  await db.connection().execute(async (bound) => {
    for await (const { i } of api.count.stream(bound, { n: 2n }, { size: 1 }))
      expect(await api.count(bound, { n: i })).toHaveLength(Number(i));
  });
  expect(await failureOf(api.nap(db, { seconds: 600 }, { signal: AbortSignal.timeout(200) }))).toMatchObject({
    code: 'aborted',
  });
});

describe.each(EVERY_SERVER_DB)('on %s', (kind, open) => {
  test("a timeout does not loosen the session's own statement_timeout", async () => {
    const db = await open(deployed, { options: '-c statement_timeout=300' });
    expect(await failureOf(api.nap(db, { seconds: 30 }, { timeout: 60_000 }))).toMatchObject({
      name: 'ServerError',
      code: '57014',
    });
  });

  if (hasQueryTimeout(kind))
    test('a statement that the client has stopped waiting for does not stay in a transaction', async () => {
      const db = await open(deployed, { query_timeout: 200, application_name: 'impatient' });
      await failureOf(collect(api.nap.stream(db, { seconds: 0.7 })));
      if (isTransaction(db)) await endTransaction(db, 'rollback').catch(() => {});
      expect(
        await until(async () => (await sessions(`application_name = 'impatient' and state <> 'idle'`)) === 0),
      ).toBe(true);
    });
});

test.each(['a pg Pool', 'Kysely', 'our Kysely dialect'])(
  'on %s, a connection that the server has ended is not used again',
  async (kind) => {
    const [{ exists }] = await deployed.rows(
      `select exists (select from pg_settings where name = 'transaction_timeout')`,
    );
    const db = await DRIVERS[kind](deployed, { max: 1, options: exists ? '-c transaction_timeout=300' : '' });
    const failure = failureOf(api.nap(db, { seconds: 30 }));
    if (!exists)
      await until(sleeping).then(() => sessions(`wait_event = 'PgSleep' and pg_terminate_backend(pid)`));
    expect((await failure).code).toBe(exists ? '25P04' : '57P01');
    expect(await api.count(db, { n: 1n })).toEqual([{ i: 1n }]);
  },
);

test('in a pipeline, a timeout cancels neither what is ahead of the call nor what is behind it', async () => {
  const client = await DRIVERS['a pipelining pg Client'](deployed);
  let isBusy = true;
  const traffic = [0, 1].map(async () => {
    while (isBusy) await client.query('select pg_sleep(0.1)');
  });
  for (const timeout of [20, 250, 600])
    expect(await failureOf(api.nap(client, { seconds: 30 }, { timeout }))).toMatchObject({ code: 'timeout' });
  isBusy = false;
  await Promise.all(traffic);
});

test('a timeout works on a Client whose stream cannot be opened again', async () => {
  const client = await clientOn(deployed.url, tunnelTo(deployed.url));
  expect(await failureOf(api.nap(client, { seconds: 30 }, { timeout: 100 }))).toMatchObject({
    code: 'timeout',
  });
  expect(await sleeping()).toBe(0);
});

test.each([
  ['once', 1],
  ['all the time', Infinity],
])(
  "on a connection of Kysely's that is busy %s, a stream's loop and a batch's source may query",
  async (_, times) => {
    await kyselyOn(deployed.url)
      .connection()
      .execute(async (bound) => {
        let isBusy = true;
        const traffic = Array.from({ length: Math.min(times, 3) }, async () => {
          for (let n = 0; isBusy && n < times; n++) await rowsOn(bound, 'select pg_sleep(0.01)');
        });
        for await (const { i } of api.count.stream(bound, { n: 2n }, { size: 1 }))
          expect(await rowsOn(bound, `select ${i} as n`)).toEqual([{ n: Number(i) }]);
        async function* rows() {
          for (const n of [1, 2]) yield* await rowsOn(bound, `select ${n} as n`);
        }
        expect(await api.size.batched(bound, { rows: rows() }, { size: 1 })).toEqual([1, 1]);
        isBusy = false;
        await Promise.all(traffic);
      });
  },
);

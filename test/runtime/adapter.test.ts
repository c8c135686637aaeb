import { beforeAll, expect, test } from '@jest/globals';
import { adapt } from 'pg-routines/runtime';
import { conformanceChecks } from 'pg-routines/testing';
import { clientOn, collect, failureOf } from '../support/database.js';
import { Project, type Deployed } from '../support/project.js';

let deployed: Deployed;

beforeAll(async () => {
  deployed = await Project.of(
    `export const item = rowType('item', { a: t.text(), b: t.text().nullable() });
    export const echo = fn('echo', { args: { items: t.table(item) }, returns: t.table(item), body: sql«select * from unnest(items)» });`,
  ).deploy();
});

const queryOn = (client) => async (text, values) =>
  (await client.query({ text, values, rowMode: 'array' })).rows;

async function outcomesOn(db) {
  const outcomes = {};
  for (const { name, run } of conformanceChecks.filter((each) => !each.name.includes('ends the')))
    outcomes[name] = await run(db).catch(() => 'failed');
  return (wanted: string) => Object.keys(outcomes).filter((name) => outcomes[name] === wanted);
}

test('with only a query, calls work and can be cancelled, and what needs a transaction is refused', async () => {
  const db = adapt({ query: queryOn(deployed.pool) });
  const outcomes = await outcomesOn(db);
  expect([outcomes('failed'), outcomes('refused')]).toEqual([
    [],
    [
      'a procedure gives outputs of any type',
      'so does one that commits',
      'a stream gives every row',
      'a batch is stored wholly or not at all',
      'settings hold for one call',
    ],
  ]);
  for (const { run } of conformanceChecks.slice(-2)) expect(await run(db)).toBe('passed');
});

test('a refusal comes before anything is sent', async () => {
  const sent = [];
  const query = (text, values) => (sent.push(text), queryOn(deployed.pool)(text, values));
  const { echo } = deployed.api;
  const calls = [
    () => collect(echo.stream(adapt({ query }), { items: [] })),
    () => echo(adapt({ query }), { items: [] }, { role: 'pg_monitor' }),
    () => echo(adapt({ query }), { items: [] }, { onNotice() {} }),
    () =>
      echo(adapt({ query, isTransaction: true }), { items: [] }, { signal: new AbortController().signal }),
  ];
  for (const call of calls)
    expect(await failureOf(call())).toMatchObject({ name: 'InputError', code: 'unsupported' });
  expect(sent).toEqual([]);
});

test("an adapter on the application's transaction joins it", async () => {
  const client = await clientOn(deployed.url);
  await client.query('begin');
  const items = [{ a: 'a', b: null }];
  expect(
    await collect(
      deployed.api.echo.stream(adapt({ query: queryOn(client), isTransaction: true }), { items }),
    ),
  ).toEqual(items);
  await client.query('savepoint still_open');
});

test.each([
  [
    'gives rows as objects',
    (pool) => ({ query: async (text, values) => (await pool.query(text, values)).rows }),
    'text and null',
  ],
  [
    'hides errors',
    (pool) => ({
      query: (...args) => queryOn(pool)(...args).catch(({ message }) => Promise.reject(new Error(message))),
    }),
    'a declared failure',
  ],
  [
    'claims to send bytes',
    (pool) => ({
      binary: true,
      query: (text, values) =>
        queryOn(pool)(
          text,
          values.map((v) => v && String(v)),
        ),
    }),
    'a set of any size',
  ],
  [
    'only pretends to have transactions',
    (pool) => ({ query: queryOn(pool), transaction: (work) => work(queryOn(pool)) }),
    'a batch',
  ],
])('the checks fail an adapter that %s', async (_, make, check) => {
  const outcomes = await outcomesOn(adapt(make(deployed.pool)));
  expect(outcomes('failed')).toContainEqual(expect.stringContaining(check));
  expect(outcomes('passed')).not.toEqual([]);
});

test('a large set as text still fits when a deploy has reordered its columns and added one', async () => {
  const { project, api, url, pool } = await Project.of(
    deployed.project.read('routines/main.ts').replace(/^import.*?;/, ''),
  ).deploy();
  project.write({
    'routines/main.ts': project
      .read('routines/main.ts')
      .replace(
        'a: t.text(), b: t.text().nullable()',
        'c: t.int4().nullable(), b: t.text().nullable(), a: t.text()',
      ),
  });
  await project.generate({ failOnBreaking: true });
  await project.migrate(url);
  const items = Array.from({ length: 300 }, (_, i) => ({
    a: ['', '"\\,()', ' x '][i % 3],
    b: i % 2 ? null : 'NULL',
  }));
  expect(await api.echo(adapt({ query: queryOn(pool) }), { items })).toEqual(items);
});

import { beforeAll, describe, expect, test } from '@jest/globals';
import postgres from 'postgres';
import { valueFunction } from 'pg-routines/runtime';
import { PlanWatch } from '../../src/runtime/calls/plans.js';
import { onCleanup } from '../support/cleanup.js';
import { clientOn, createRole, failureOf, poolOn } from '../support/database.js';
import { Project, type Deployed } from '../support/project.js';
import { passOn, proxyTo } from '../support/proxy.js';

const source = ({ args = '', columns = '', values = '', labels = '', sum = '1' } = {}) => `
  export const mood = enumType('mood', ['calm'${labels}]);
  export const pair = rowType('pair', { n: t.int4()${columns} });
  export const plus = fn('plus', { args: { n: t.int4()${args} }, returns: t.int4(), volatility: 'immutable', grants: [], body: sql«select n + ${sum}» });
  export const listed = fn('listed', { args: { k: t.int4() }, returns: t.table({ n: t.int4()${columns} }), volatility: 'stable', body: sql«select k${values}» });
  export const echo = fn('echo', { args: { rows: t.table(pair) }, returns: t.table(pair), body: sql«select * from unnest(rows)» });
  export const felt = fn('felt', { args: { it: t.named(mood) }, returns: t.named(mood), body: sql«select it» });`;

let role: string;
let deployed: Deployed;
let api;

beforeAll(async () => {
  role = await createRole();
  deployed = await Project.of(source()).deploy();
  api = deployed.api;
});

function postgresOn(url: string, options = {}) {
  const sql = postgres(url, { max: 1, ...options });
  onCleanup(() => sql.end({ timeout: 0 }));
  return Object.assign(sql, { query: async (text) => ({ rows: await sql.unsafe(text) }) });
}

/** How often the connection has run each statement that it has prepared for a routine. */
async function uses(db, routine = 'plus'): Promise<number[]> {
  const { rows } = await db.query(
    `select (generic_plans + custom_plans)::int as n from pg_prepared_statements where statement ~ '"[p]ublic"."${routine}"'`,
  );
  return rows.map(({ n }) => n);
}

async function callAll(db, wrappers = api, added = 1) {
  for (let n = 0; n < 8; n++) {
    expect(await wrappers.plus(db, { n })).toBe(n + added);
    expect(await wrappers.listed(db, { k: n })).toEqual([{ n }]);
    expect(await wrappers.echo(db, { rows: [{ n }] })).toEqual([{ n }]);
    expect(await wrappers.felt(db, { it: 'calm' })).toBe('calm');
  }
}

describe.each([
  ['a pg Client', clientOn],
  ['a pg Pool', (url) => poolOn(url, { max: 1 })],
  ['postgres.js', postgresOn],
])('on %s', (_, open) => {
  test('calls share a prepared statement, unless they say not to', async () => {
    const db = await open(deployed.url);
    for (let n = 0; n < 5; n++) await api.plus(db, { n }, { prepare: false });
    expect(await uses(db)).toEqual([]);
    await callAll(db);
    const [count, ...others] = await uses(db);
    expect([count >= 6, others]).toEqual([true, []]);
  });

  test('calls go on after the statements are taken away', async () => {
    const db = await open(deployed.url);
    for (const statement of [
      'discard all',
      'deallocate all',
      `do $$ begin execute 'deallocate all'; end $$`,
    ]) {
      await callAll(db);
      await db.query(statement);
    }
    await callAll(db);
  });

  test('a connection holds at most 200', async () => {
    const db = await open(deployed.url);
    for (let n = 0; n < 250; n++) {
      await deployed.rows(`create or replace function f${n}() returns int4 return ${n}`);
      const each = valueFunction({ name: ['public', `f${n}`], returns: { type: 'int4' } });
      expect([await each(db), await each(db)]).toEqual([n, n]);
    }
    expect(await uses(db, 'f\\d+')).toHaveLength(200);
  });

  test('a plan does not carry the right to run a function over to another role', async () => {
    const db = await open(deployed.url);
    await callAll(db);
    await db.query(`set role ${role}`);
    expect(await failureOf(api.plus(db, { n: 1 }))).toMatchObject({
      code: '42501',
      message: 'public.plus: permission denied for function plus',
    });
  });
});

test('inside a transaction, calls are prepared, and go on after DEALLOCATE', async () => {
  const client = await clientOn(deployed.url);
  await client.query('begin');
  await callAll(client);
  expect(await uses(client)).toHaveLength(1);
  await client.query('deallocate all');
  await callAll(client);
  await client.query('commit');
});

test('postgres.js that is told not to prepare does not', async () => {
  const sql = postgresOn(deployed.url, { prepare: false });
  await callAll(sql);
  expect(await uses(sql)).toEqual([]);
});

test('after a failover, calls prepare again on the other server', async () => {
  const [other, proxy] = [await Project.of(source({ sum: '2' })).deploy(), await proxyTo(deployed.url)];
  const address = { connectionString: proxy.url, max: 1 };
  const pool = poolOn(proxy.url, address);
  await callAll(pool);
  proxy.onStep = async (step) => step.drop();
  await failureOf(api.plus(pool, { n: 1 }));
  proxy.onStep = passOn;
  pool.options.connectionString = proxy.url.replace(deployed.name, other.name);
  await callAll(pool, api, 2);
  expect(await uses(pool)).toHaveLength(1);
});

test('old wrappers go on through safe deploys, inside a transaction too', async () => {
  const project = Project.of(source());
  const { url, api: old } = await project.deploy();
  const [pool, sql, inside] = [poolOn(url, { max: 1 }), postgresOn(url), await clientOn(url)];
  let edits = {};
  for (const edit of [
    { sum: '1 + 0' },
    { args: ', more: t.int4().default(0)' },
    { columns: ', note: t.text().nullable()', values: ', null::text' },
    { labels: `, 'wild'` },
  ]) {
    for (const db of [pool, sql, inside]) await callAll(db, old);
    await project.declare(source((edits = { ...edits, ...edit }))).generate();
    await inside.query('begin; select 1');
    await project.migrate(url);
    for (const db of [pool, sql, inside]) await callAll(db, old);
    await inside.query('commit');
  }
  for (const db of [pool, sql, inside]) expect(await uses(db)).toHaveLength(1);
});

test("a prepared call goes on when a table's column in its result gets longer", async () => {
  const project = Project.of(
    `export const all = fn('all_of', { returns: t.table('person'), volatility: 'stable', body: sql«select * from person» });
    export const one = fn('one_of', { returns: t.row('person'), body: sql«select * from person» });`,
    `create table person (name varchar(50), paid numeric(5, 1), tags varchar(5)[], seen timestamp(0));
    insert into person values ('Ann', 1.5, '{a}', '2024-01-01')`,
  );
  const { url, api } = await project.deploy();
  const [pool, sql, inside] = [poolOn(url, { max: 1 }), postgresOn(url), await clientOn(url)];
  const ann = { name: 'Ann', paid: '1.5', tags: ['a'], seen: '2024-01-01T00:00:00' };
  async function callEach() {
    for (const db of [pool, sql, inside])
      for (let n = 0; n < 8; n++) expect([await api.all(db), await api.one(db)]).toEqual([[ann], ann]);
  }
  await callEach();
  await inside.query('begin; select 1');
  await pool.query(`alter table person alter name type varchar(75), alter paid type numeric(9, 1),
    alter tags type varchar(9)[], alter seen type timestamp(3)`);
  await callEach();
  for (const db of [pool, sql, inside]) expect(await uses(db, 'all_of')).toHaveLength(1);
});

describe('the watch on plans', () => {
  /** What share of 5,000 calls is prepared, if each takes this long. */
  function share(ms: (call: number, isPrepared: boolean) => number) {
    const watch = new PlanWatch();
    const prepared = Array.from({ length: 5000 }, (_, call) => {
      const isPrepared = watch.prefersPrepared;
      watch.note(ms(call, isPrepared), isPrepared);
      return isPrepared;
    });
    return prepared.filter(Boolean).length / prepared.length;
  }

  test('gives up a plan that is far worse for a rare argument', () => {
    expect(share((call, isPrepared) => (isPrepared && call % 20 === 19 ? 40 : 0.1))).toBeLessThan(0.1);
  });

  test('keeps one that is quick, or that is slow with and without', () => {
    expect(share(() => 0.1)).toBe(1);
    expect(share((call) => (call < 100 ? 0.1 : 30))).toBeGreaterThan(0.95);
  });
});

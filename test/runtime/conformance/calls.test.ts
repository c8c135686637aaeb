import { inspect } from 'node:util';
import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { InputError, ResultError, RoutineError, ServerError } from 'pg-routines/runtime';
import { conformanceChecks } from 'pg-routines/testing';
import { failureOf, uniqueName } from '../../support/database.js';
import { DRIVERS, endTransaction, EVERY_DB, preparePGlite, rowsOn } from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

beforeAll(async () => {
  deployed = await Project.of(
    `export const byInt = fn('f', { args: { k: t.int4() }, returns: t.text(), body: sql«select 'int ' || k» });
    export const byText = fn('f', { args: { k: t.text() }, returns: t.text(), body: sql«select 'text ' || k» });
    export const times = fn('times', { args: { a: t.int4().nullable().default(2), b: t.int4().default(3) }, returns: t.int4().nullable(), body: sql«select a * b» });
    export const asTable = fn('as_table', { args: { count: t.int4() }, returns: t.table({ n: t.int4() }), body: sql«select generate_series(1, count)» });
    export const asSet = fn('as_set', { args: { count: t.int4() }, returns: t.setOf(t.int4()), body: sql«select generate_series(1, count)» });
    export const nothing = fn('nothing', { body: plpgsql«begin end» });
    export const liar = fn('liar', { returns: t.table({ n: t.int4(), name: t.text() }), body: sql«values (1, 'a'), (2, null)» });
    export const packedLiar = fn('packed_liar', { returns: t.table({ a: t.bool(), b: t.int8(), c: t.date() }), body: sql«select true, null::int8, current_date» });
    export const shopItem = rowType('shop.item', { desc: t.text() });
    export const auditItem = rowType('audit.item', { desc: t.int4() });
    export const line = rowType('line', { ['__proto__']: t.text(), constructor: t.text().nullable() });
    export const lineItem = rowType('LineItem', { 'Mixed Case': t.row(line) });
    const remove = fn('delete', {
      args: { from: t.row(shopItem), where: t.row(auditItem), item: t.row(lineItem) },
      returns: t.row({ desc: t.text(), item: t.row(lineItem) }),
      body: sql«select ("from")."desc" || ("where")."desc", item» });
    export { remove as delete };
    export const maybeItem = fn('maybe_item', { args: { give: t.bool() }, returns: t.row(shopItem).nullable(), body: sql«select case when give then row('x')::shop.item end» });
    export const noItem = fn('no_item', { returns: t.row(shopItem).nullable(), body: plpgsql«declare r shop.item; begin select 'x' into r where false; return r; end» });
    export const gaps = fn('gaps', {
      returns: t.table({ item: t.row(shopItem).nullable(), items: t.row(shopItem).nullable().array() }),
      body: sql«select row(null)::shop.item, array[row(null), row('')]::shop.item[]» });
    export const wrapped = fn('wrapped', { returns: t.table({ item: t.row(shopItem) }), body: sql«select row('x')::shop.item» });
    export const total = fn('total', { args: { start: t.int4(), terms: t.int4().variadic() }, returns: t.int8(), body: sql«select start + coalesce(sum(n), 0) from unnest(terms) n» });
    export const joined = fn('joined', { args: { glue: t.text(), parts: t.text().variadic().default(['a', 'b']) }, returns: t.text(), body: sql«select array_to_string(parts, glue)» });
    export const gap = fn('gap', { args: { a: t.int4().default(7), rest: t.int4().variadic().default([]) }, returns: t.int4().array(), body: sql«select a || rest» });
    export const firstOf = fn('first_of', { args: { items: t.named('anyarray'), otherwise: t.named('anyelement') }, returns: t.named('anyelement'), body: sql«select coalesce(items[1], otherwise)» });
    export const lastOf = fn('last_of', { args: { items: t.named('anyelement').variadic() }, returns: t.named('anyelement'), body: sql«select items[cardinality(items)]» });
    export const unnamed = fn('unnamed', { args: { $1: t.int4(), $2: t.text().default('!') }, returns: t.text(), body: sql«select $1 || $2» });
    export const inline = fn('inline', { args: { points: t.table({ x: t.int4(), y: t.int4() }) }, returns: t.int8(), body: sql«select sum(x * y) from unnest(points)» });
    export const price = fn('price', {
      args: { code: t.text() }, returns: t.int4(), errors: { no_tariff: 'BL001', too_late: 'BL002' },
      body: plpgsql«begin raise 'no tariff for %', code using errcode = no_tariff, detail = 'the detail', hint = 'the hint'; end» });
    export const store = fn('store', { args: { rows: t.table({ secret: t.text(), n: t.int4() }) }, body: sql«insert into guarded select * from unnest(rows)» });
    export const whoCalls = fn('who_calls', { returns: t.text(), body: sql«select coalesce(current_setting('app.caller', true), '')» });
    export const asImporter = fn('as_importer', {
      args: { fail: t.bool() }, returns: t.text(), settings: { 'app.caller': 'importer', plan_cache_mode: 'force_custom_plan' },
      body: plpgsql«begin if fail then raise 'no'; end if; return #{whoCalls}() || ' ' || current_setting('plan_cache_mode'); end» });`,
    'create table guarded (secret text, n int4 check (n > 0))',
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

describe.each(EVERY_DB)('on %s', (_, open) => {
  let db;
  beforeEach(async () => void (db = await open(deployed)));

  test('each overload is reached by its own wrapper', async () => {
    expect([await api.byInt(db, { k: 1 }), await api.byText(db, { k: '1' })]).toEqual(['int 1', 'text 1']);
  });

  test('undefined leaves an argument to its default, and null is NULL', async () => {
    expect([
      await api.times(db, { b: 5 }),
      await api.times(db, { a: undefined, b: 5 }),
      await api.times(db),
      await api.times(db, { a: null }),
    ]).toEqual([10, 10, 6, null]);
  });

  test('the shape of a result never depends on the count', async () => {
    expect([
      await api.asTable(db, { count: 1 }),
      await api.asSet(db, { count: 1 }),
      await api.asSet(db, { count: 0 }),
    ]).toEqual([[{ n: 1 }], [1], []]);
    expect(await api.nothing(db)).toBeUndefined();
    expect([await api.maybeItem(db, { give: true }), await api.maybeItem(db, { give: false })]).toEqual([
      { desc: 'x' },
      null,
    ]);
    expect(await api.noItem(db)).toBeNull();
    expect(await api.gaps(db)).toEqual([{ item: null, items: [null, { desc: '' }] }]);
    expect(await api.wrapped(db)).toEqual([{ item: { desc: 'x' } }]);
  });

  test('a NULL that the type rules out is an error naming routine and column', async () => {
    const error = await failureOf(api.liar(db));
    expect(error).toBeInstanceOf(ResultError);
    expect(error.message).toMatch(/^public\.liar: in the result, row 2, column "name": got NULL/);
    expect(await failureOf(api.packedLiar(db))).toMatchObject({ name: 'ResultError', row: 1, column: 'b' });
  });

  test('keywords, capitals and equal names in two schemas all work', async () => {
    const item = { 'Mixed Case': JSON.parse('{ "__proto__": "p" }') };
    const result = await api.delete(db, { from: { desc: 'a' }, where: { desc: 1 }, item });
    expect(JSON.stringify(result)).toBe(
      '{"desc":"a1","item":{"Mixed Case":{"__proto__":"p","constructor":null}}}',
    );
  });

  test('variadic, unnamed and inline table arguments', async () => {
    expect([
      await api.total(db, { start: 1, terms: [2, 3] }),
      await api.total(db, { start: 1, terms: [] }),
    ]).toEqual([6n, 1n]);
    expect([
      await api.joined(db, { glue: '-' }),
      await api.joined(db, { glue: '-', parts: ['x', 'y'] }),
    ]).toEqual(['a-b', 'x-y']);
    expect([await api.unnamed(db, { $1: 1 }), await api.unnamed(db, { $1: 1, $2: '?' })]).toEqual([
      '1!',
      '1?',
    ]);
    expect([await api.gap(db, { rest: [1] }), await api.gap(db)]).toEqual([[7, 1], [7]]);
    expect(await api.inline(db, { points: [{ y: 2, x: 3 }] })).toBe(6n);
  });

  test('a polymorphic argument takes its type from the value', async () => {
    for (const value of [1, 1.5, 2n ** 60n, 'text', true, new Date(5)]) {
      expect([
        await api.firstOf(db, { items: [value], otherwise: value }),
        await api.firstOf(db, { items: [], otherwise: value }),
        await api.lastOf(db, { items: [value, value] }),
      ]).toEqual([value, value, value]);
    }
  });

  test('a server error keeps its SQLSTATE, detail, hint and cause, and can be told by its declared name', async () => {
    const error = await failureOf(api.price(db, { code: 'X' }));
    expect(error).toBeInstanceOf(ServerError);
    expect(error).toMatchObject({
      message: 'public.price: no tariff for X',
      code: 'BL001',
      failure: 'no_tariff',
      detail: 'the detail',
      hint: 'the hint',
      cause: { code: 'BL001' },
    });
    expect([
      api.price.failed(error),
      api.price.failed(error, 'no_tariff'),
      api.price.failed(error, 'too_late'),
      api.times.failed(error),
    ]).toEqual([true, true, false, false]);
  });

  test("printing a server error shows no row of the user's data", async () => {
    const error = await failureOf(api.store(db, { rows: [{ secret: 'hunter2', n: 0 }] }));
    expect(error).toMatchObject({ code: '23514', constraint: 'guarded_n_check' });
    expect(inspect(error, { depth: 5 }) + JSON.stringify(error)).not.toContain('hunter2');
    expect(error.detail).toContain('hunter2');
  });
});

describe.each(EVERY_DB.filter(([kind]) => !/transaction|PGlite/.test(kind)))('on %s', (kind, open) => {
  test('the exported checks pass', async () => {
    const db = await open(deployed);
    const refused = [];
    // Nothing has shown a connection of Kysely's own dialect the pool that it came from.
    for (const { name, run } of conformanceChecks.filter(
      (each) => !(kind.includes('connection') && each.name.includes('signal')),
    ))
      if ((await run(db)) === 'refused') refused.push(name);
    expect(refused).toEqual(kind === 'Prisma' ? ['so does one that commits'] : []);
  });
});

describe.each(EVERY_DB.filter(([kind]) => kind.includes('transaction')))('on %s', (kind, open) => {
  test.each(['commit', 'rollback'] as const)(
    'calls join the transaction, and go with its %s',
    async (ending) => {
      const [db, secret] = [await open(deployed), uniqueName('secret')];
      const rows = (length: number) => Array.from({ length }, () => ({ secret, n: 1 }));
      await api.store(db, { rows: rows(1) });
      await api.store(db, { rows: rows(100) }, { timeout: 60_000, settings: { 'app.caller': 'x' } });
      await api.store.batched(db, { rows: rows(3) }, { size: 2 });
      const count = `select count(*)::int as n from guarded where secret = '${secret}'`;
      expect(await rowsOn(db, count)).toEqual([{ n: 104 }]);
      await endTransaction(db, ending);
      const outside = kind.includes('PGlite') ? DRIVERS.PGlite(deployed) : deployed.pool;
      expect(await rowsOn(outside, count)).toEqual([{ n: ending === 'commit' ? 104 : 0 }]);
    },
  );
});

test("a routine's settings reach what it calls, and are restored on exit and on error", async () => {
  const db = await DRIVERS['a pg Client'](deployed);
  expect(await api.asImporter(db, { fail: false })).toBe('importer force_custom_plan');
  await failureOf(api.asImporter(db, { fail: true }));
  expect([await api.whoCalls(db), await rowsOn(db, 'show plan_cache_mode')]).toEqual([
    '',
    [{ plan_cache_mode: 'auto' }],
  ]);
});

test.each([
  [{}, 'public.f: argument "k": a value is required'],
  [{ k: 1, kk: 2 }, 'public.f: argument "kk": there is no such argument (it takes: k)'],
  [[1], 'public.f: expected an object of arguments, got an array'],
])('the arguments %j are refused before anything is sent', async (args, message) => {
  const error = await failureOf(api.byInt(deployed.pool, args));
  expect([error instanceof InputError, error instanceof RoutineError, error.message]).toEqual([
    true,
    true,
    message,
  ]);
});

test('something that is no database is refused', async () => {
  await expect(api.byInt({ k: 1 })).rejects.toThrow('the first argument must be a Kysely instance');
});

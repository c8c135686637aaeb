import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { failureOf, uniqueName } from '../../support/database.js';
import { EVERY_DB, isTransaction, preparePGlite, rowsOn } from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

beforeAll(async () => {
  deployed = await Project.of(
    `export const item = rowType('item', { n: t.int4(), note: t.text().nullable(), extra: t.jsonb().nullable() });
    export const times = fn('times', { args: { a: t.int4().nullable().default(2), b: t.int4().default(3) }, returns: t.int4().nullable(), volatility: 'immutable', body: sql«select a * b» });
    export const down = fn('down', { args: { top: t.int4() }, returns: t.table({ n: t.int4(), day: t.date() }), volatility: 'stable',
      body: sql«select n, date '2024-01-01' + n from generate_series(1, top) n order by n desc» });
    export const words = fn('words', { args: { said: t.text(), rest: t.text().nullable().variadic().default([]) }, returns: t.setOf(t.text().nullable()), body: sql«select unnest(said || rest)» });
    export const echo = fn('echo', { args: { items: t.table(item) }, returns: t.table(item), body: sql«select * from unnest(items)» });
    export const maybe = fn('maybe', { args: { given: t.row(item).nullable() }, returns: t.row(item).nullable(), body: sql«select given» });
    export const same = fn('same', { args: { it: t.named('anyelement') }, returns: t.named('anyelement'), body: sql«select it» });
    export const next = fn('next', { returns: t.int8(), body: sql«select nextval('counter')» });
    export const nextRow = fn('next_row', { returns: t.table({ n: t.int8() }), body: plpgsql«begin n := nextval('counter'); return next; end» });
    export const put = fn('put', { args: { tag: t.text(), n: t.int4() }, errors: { negative: 'BL001' },
      body: plpgsql«begin if n < 0 then raise 'no' using errcode = negative; end if; insert into stored (run, value) values (tag, n); end» });
    export const liar = fn('liar', { args: { lies: t.bool() }, returns: t.table({ name: t.text() }), body: sql«values ('a'), (case when not lies then 'b' end)» });`,
    'create sequence counter; create table stored (id serial, run text, value int4)',
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

const item = (n: number, extra: unknown = { n }) => ({ n, note: n % 2 ? `a "b", \\{${n}}` : null, extra });

const LISTS = {
  times: [{ b: 5 }, {}, { a: null }, { a: 7, b: 7 }, undefined, { b: 5 }, { a: 4 }],
  down: [{ top: 3 }, { top: 0 }, { top: 3 }, { top: 1 }, { top: 0 }],
  words: [{ said: 'NULL' }, { said: '', rest: [null, '"\\', '{a,b}'] }, { said: "it's 😀", rest: [] }],
  echo: [
    { items: [item(1), item(2)] },
    { items: [] },
    { items: Array.from({ length: 300 }, (_, n) => item(n)) },
    { items: [item(3, null), item(4, [null])] },
  ],
  maybe: [{ given: item(1) }, { given: null }, { given: item(2, null) }],
  same: [{ it: 1 }, { it: 'one' }, { it: true }, { it: 2 }, { it: new Date(0) }],
};

describe.each(EVERY_DB)('.many() on %s', (_, open) => {
  let db;
  beforeEach(async () => void (db = await open(deployed)));
  const storedBy = async (run: string) =>
    (await rowsOn(db, `select value from stored where run = '${run}' order by id`)).map(({ value }) => value);

  test('gives what each call gives by itself, in order', async () => {
    for (const [name, list] of Object.entries(LISTS)) {
      const each = [];
      for (const args of list) each.push(await api[name](db, args));
      expect([name, await api[name].many(db, list)]).toEqual([name, each]);
    }
    expect(await api.down.many(db, [])).toEqual([]);
  });

  test('runs each call once, in order, though their arguments are equal', async () => {
    const first = await api.next(db);
    expect(await api.next.many(db, [{}, {}, {}])).toEqual([first + 1n, first + 2n, first + 3n]);
    expect(await api.nextRow.many(db, [{}, {}])).toEqual([[{ n: first + 4n }], [{ n: first + 5n }]]);
    const [tag, values] = [uniqueName('run'), [3, 3, 1, 2, 2]];
    const calls = values.map((n) => ({ tag, n }));
    expect(await api.put.many(db, calls)).toEqual(values.map(() => undefined));
    expect(await storedBy(tag)).toEqual(values);
  });

  test('an error undoes all the calls, and a bad value names its call', async () => {
    const tag = uniqueName('run');
    const put = (...values) =>
      failureOf(
        api.put.many(
          db,
          values.map((n) => ({ tag, n })),
        ),
      );
    expect(await put(1, 'two')).toMatchObject({
      name: 'InputError',
      call: 2,
      message: expect.stringMatching(/^public.put: call 2: argument "n": /),
    });
    expect((await failureOf(api.put.many(db, { tag, n: 1 }))).message).toMatch(/takes an array/);
    expect(await failureOf(api.liar.many(db, [{ lies: false }, { lies: true }]))).toMatchObject({
      name: 'ResultError',
      call: 2,
      row: 2,
      column: 'name',
    });
    expect(api.put.failed(await put(1, -1, 3), 'negative')).toBe(true);
    if (!isTransaction(db)) expect(await storedBy(tag)).toEqual([]);
  });
});

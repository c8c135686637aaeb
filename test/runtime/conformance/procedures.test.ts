import { beforeAll, describe, expect, test } from '@jest/globals';
import { failureOf } from '../../support/database.js';
import { DRIVERS, EVERY_DB, preparePGlite, rowsOn } from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

beforeAll(async () => {
  deployed = await Project.of(
    `export const hit = rowType('hit', { page: t.text(), day: t.date() });
    export const divide = procedure('divide', {
      args: { n: t.int4(), by: t.int4().default(2) }, out: { remainder: t.int4(), n: t.int4() },
      body: plpgsql«begin remainder := n % "by"; n := n / "by"; end» });
    export const third = procedure('third', { args: { n: t.int4().default(5) }, out: { n: t.int4(), third: t.numeric(5, 2) }, body: plpgsql«begin third := round(n / 3.0, 3); end» });
    export const split = fn('split', { args: { n: t.int4() }, returns: t.row({ half: t.int4(), odd: t.bool() }), body: sql«select n / 2, n % 2 = 1» });
    export const report = procedure('report', {
      args: { hits: t.table(hit) }, out: { rows: t.cursor(hit), total: t.int4(), pages: t.cursor({ page: t.text() }), unused: t.cursor(hit) },
      body: plpgsql«begin
        total := cardinality(hits);
        open rows for select * from unnest(hits);
        open pages for select distinct h.page from unnest(hits) h;
      end» });
    export const logAll = procedure('log_all', { args: { label: t.text(), notes: t.text().variadic() }, out: { logged: t.int4() }, body: sql«select cardinality(notes || label)» });
    const step = procedure('step', { args: { n: t.int4() }, body: plpgsql«begin insert into progress values (n); commit; end» });
    export { step };
    export const steps = procedure('steps', { args: { hits: t.table(hit), fail: t.bool() }, out: { at: t.date() }, body: plpgsql«
      begin call #{step}(cardinality(hits)); if fail then raise 'stopped'; end if; at := hits[1].day; end» });

    export const strictly = procedure('strictly', { args: { hits: t.table(hit), given: t.named('nn') }, out: { given: t.named('nn'), page: t.named('nn'), day: t.date() },
      body: plpgsql«begin page := hits[1].page; day := hits[1].day; given := given || '!'; end» });
    export const putAll = procedure('put_all', { args: { hits: t.table(hit) }, body: plpgsql«begin perform hits; commit; end» });
    export const slow = procedure('slow', { out: { n: t.int4() }, body: plpgsql«begin perform pg_sleep(0.4); n := 1; commit; end» });
    export const countViews = procedure('count_views', { args: { hits: t.table(hit) }, body: sql«
      insert into page_views select h.page, count(*) from unnest(hits) h group by h.page
      on conflict (page) do update set views = page_views.views + excluded.views» });
    export const city = rowType('city', { id: t.int4(), name: t.text() }, { primaryKey: ['id'] });
    export const overwrite = procedure('overwrite', { args: { cities: t.table(city) }, body: sql«
      merge into dimension d using unnest(cities) c on d.id = c.id
      when matched then update set name = c.name when not matched then insert values (c.id, c.name)» });
    export const keepHistory = procedure('keep_history', { args: { cities: t.table(city), as_of: t.date() }, body: sql«
      update history h set valid_to = as_of from unnest(cities) c where h.id = c.id and h.valid_to is null and h.name <> c.name;
      insert into history select c.id, c.name, as_of from unnest(cities) c
      where not exists (select from history h where h.id = c.id and h.valid_to is null)» });`,
    `create domain nn as text not null; create table progress (n int4); create table page_views (page text primary key, views int4 not null);
    create table dimension (id int4 primary key, name text); create table history (id int4, name text, valid_from date, valid_to date)`,
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

const hits = (length: number) => Array.from({ length }, () => ({ page: 'home', day: '2024-03-10' }));

describe.each(EVERY_DB)('on %s', (name, open) => {
  test('outputs need no dummy, and INOUT goes both ways', async () => {
    const db = await open(deployed);
    expect([await api.divide(db, { n: 7 }), await api.divide(db, { n: 7, by: 4 })]).toEqual([
      { n: 3, remainder: 1 },
      { n: 1, remainder: 3 },
    ]);
    expect(await api.third(db)).toEqual({ n: 5, third: '1.667' });
    expect(await api.split(db, { n: 7 })).toEqual({ half: 3, odd: true });
    expect(await api.logAll(db, { label: 'x', notes: ['a', 'b'] })).toEqual({ logged: 3 });
  });

  test.each([1, 40, 65])('an output may be of a domain that refuses a NULL, with %i rows', async (length) => {
    expect(await api.strictly(await open(deployed), { hits: hits(length), given: 'a' })).toEqual({
      given: 'a!',
      page: 'home',
      day: '2024-03-10',
    });
  });

  test('result sets come as arrays beside the outputs', async () => {
    const db = await open(deployed);
    expect(await api.report(db, { hits: hits(2) })).toEqual({
      rows: hits(2),
      total: 2,
      pages: [{ page: 'home' }],
      unused: [],
    });
    expect(await rowsOn(db, `select name::text from pg_cursors where name <> ''`)).toEqual([]);
  });

  test.each([1, 100])(
    'a procedure that commits through another keeps its work, with %i rows',
    async (length) => {
      const db = await open(deployed);
      if (name.includes('transaction'))
        return expect((await failureOf(api.steps(db, { hits: hits(length), fail: false }))).code).toBe(
          '2D000',
        );
      await rowsOn(db, 'delete from progress');
      if (name === 'Prisma') {
        expect((await failureOf(api.steps(db, { hits: hits(length), fail: false }))).code).toBe(
          'unsupported',
        );
        return expect([await api.slow(db), await rowsOn(db, 'select n from progress')]).toEqual([
          { n: 1 },
          [],
        ]);
      }
      expect(await api.steps(db, { hits: hits(length), fail: false }, { timeout: 60_000 })).toEqual({
        at: '2024-03-10',
      });
      await failureOf(api.steps(db, { hits: hits(length), fail: true }));
      expect(await rowsOn(db, 'select n from progress')).toEqual([{ n: length }, { n: length }]);
    },
  );
});

test('a set merges into a table: by counting, by overwriting, and by history', async () => {
  const { pool, rows } = deployed;
  for (const length of [2, 3]) await api.countViews(pool, { hits: hits(length) });
  expect(await rows('table page_views')).toEqual([{ page: 'home', views: 5 }]);

  for (const [name, as_of] of [
    ['Bombay', '1990-01-01'],
    ['Mumbai', '1995-11-01'],
  ]) {
    const cities = [
      { id: 1, name },
      { id: 2, name: 'Pune' },
    ];
    await api.overwrite(pool, { cities });
    await api.keepHistory(pool, { cities, as_of });
  }
  expect(await rows('select name from dimension order by id')).toEqual([
    { name: 'Mumbai' },
    { name: 'Pune' },
  ]);
  expect(await rows('select name, valid_to::text from history order by 1')).toEqual([
    { name: 'Bombay', valid_to: '1995-11-01' },
    { name: 'Mumbai', valid_to: null },
    { name: 'Pune', valid_to: null },
  ]);
});

test('a procedure that commits can be called straight after an error on the same client', async () => {
  const db = await DRIVERS['a pg Client'](deployed);
  for (let n = 0; n < 20; n++)
    expect(
      await failureOf(db.query('select 1 / 0')).then(() => api.putAll(db, { hits: hits(1) })),
    ).toBeUndefined();
});

test('a procedure that overruns its timeout on PGlite, and so completes, counts', async () => {
  expect(await api.slow(DRIVERS.PGlite(deployed), {}, { timeout: 300 })).toEqual({ n: 1 });
});

import { beforeAll, describe, expect, test } from '@jest/globals';
import { collect, failureOf } from '../../support/database.js';
import { EVERY_DB, isOpaque, preparePGlite, rowsOn } from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

const WHO = `current_user || ' ' || coalesce(current_setting('app.tenant', true), '')`;

beforeAll(async () => {
  const args = 'args: { items: t.table(item) }';
  const say = `raise notice 'for %', cardinality(items) using hint = 'so';`;
  deployed = await Project.of(
    `export const item = rowType('item', { n: t.int4() });
    export const each = fn('each_who', { ${args}, returns: t.setOf(t.text()), body: plpgsql«begin ${say} return query select ${WHO} from unnest(items); end» });
    export const staged = procedure('staged', { ${args}, out: { who: t.text(), day: t.date() }, body: plpgsql«begin ${say} who := ${WHO}; day := current_date; end» });
    export const committing = procedure('committing', { args: { fails: t.bool() }, out: { who: t.text() }, body: plpgsql«begin commit; assert not fails; who := ${WHO}; end» });
    export const fails = fn('fails', { body: plpgsql«begin raise 'no'; end» });`,
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

const TENANT = `7'; reset role; --`;
const OPTIONS = { role: 'pg_monitor', settings: { 'app.tenant': TENANT } };
const INSIDE = `pg_monitor ${TENANT}`;

const items = (length: number) => Array.from({ length }, (_, n) => ({ n }));

const ROUTES = {
  'a small set': (db, options) => api.each(db, { items: items(2) }, options),
  'a large set': (db, options) => api.each(db, { items: items(100) }, options),
  'a timeout': (db, options) => api.each(db, { items: items(2) }, { ...options, timeout: 60_000 }),
  'a procedure': async (db, options) => [(await api.staged(db, { items: items(100) }, options)).who],
  'a stream': (db, options) => collect(api.each.stream(db, { items: items(3) }, { ...options, size: 2 })),
  'a batch': (db, options) => api.each.batched(db, { items: items(3) }, { ...options, size: 2 }),
};

describe.each(EVERY_DB)('on %s', (kind, open) => {
  const whoOn = async (db) => (await rowsOn(db, `select ${WHO} as who`))[0].who;
  const isTransaction = kind.includes('transaction');

  test('a role and settings hold for the call on every route, and no longer', async () => {
    const db = await open(deployed, { max: 1 });
    const outside = await whoOn(db);
    for (const [name, call] of Object.entries(ROUTES))
      expect([name, new Set(await call(db, OPTIONS)), await whoOn(db)]).toEqual([
        name,
        new Set([INSIDE]),
        outside,
      ]);
    if (isTransaction) return;
    expect([(await failureOf(api.fails(db, {}, OPTIONS))).code, await whoOn(db)]).toEqual(['P0001', outside]);
    expect([
      (await failureOf(api.fails(db, {}, { ...OPTIONS, role: 'nobody here' }))).code,
      await whoOn(db),
    ]).toEqual(['22023', outside]);
  });

  test("what a stream's reader runs meanwhile is not under them", async () => {
    const db = await open(deployed);
    const outside = await whoOn(db);
    for await (const who of api.each.stream(db, { items: items(2) }, { ...OPTIONS, size: 1 }))
      expect([who, await whoOn(db)]).toEqual([INSIDE, outside]);
  });

  test('notices reach the listener of their own call, or the call says that they cannot', async () => {
    const db = await open(deployed, { max: 1 });
    for (const call of Object.values(ROUTES)) {
      const notices = [];
      const error = await call(db, { onNotice: (notice) => notices.push(notice) }).then(
        () => undefined,
        (failure) => failure,
      );
      const heard = notices.length;
      if (error)
        return expect([isOpaque(kind), error.code, error.message]).toEqual([
          true,
          'unsupported',
          expect.stringContaining('RoutinesDialect'),
        ]);
      await call(db, {});
      expect([notices[0], notices.length]).toEqual([
        { severity: 'NOTICE', code: '00000', message: expect.stringMatching(/^for \d/), hint: 'so' },
        heard,
      ]);
    }
  });

  if (!isTransaction)
    test('they outlast the commits of a procedure, or the call is refused before it runs', async () => {
      const db = await open(deployed, { max: 1 });
      const outside = await whoOn(db);
      const outcome = await api.committing(db, { fails: false }, OPTIONS).catch((error) => error.name);
      expect(outcome).toEqual(isOpaque(kind) ? 'InputError' : { who: INSIDE });
      await failureOf(api.committing(db, { fails: true }, OPTIONS));
      expect(await whoOn(db)).toBe(outside);
    });
});

test.each([
  { role: 'none' },
  { role: '' },
  { settings: { 'app.tenant': undefined } },
  { settings: { 'app.tenant': 7 } },
  { settings: { ROLE: 'x' } },
])('%j is refused', async (options) => {
  expect(await failureOf(ROUTES['a small set'](deployed.pool, options))).toMatchObject({
    name: 'InputError',
  });
});

import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { setFunction, valueFunction } from 'pg-routines/runtime';
import { onCleanup } from '../../support/cleanup.js';
import { clientOn, createDatabase, failureOf, until } from '../../support/database.js';
import { DRIVERS, EVERY_DB, kyselyOn, preparePGlite, rowsOn } from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';

let deployed: Deployed;
let api;

const people = (length: number) => Array.from({ length }, (_, i) => ({ id: i + 1, name: `n${i + 1}` }));

beforeAll(async () => {
  deployed = await Project.of(
    `export const person = rowType('person', { id: t.int4(), name: t.text(), team: t.text().nullable(), rank: t.numeric().nullable() }, { primaryKey: ['id'], unique: [['team', 'rank']] });
    export const echo = fn('echo', { args: { people: t.table(person) }, returns: t.table(person), body: sql«select * from unnest(people)» });
    export const size = fn('size', { args: { people: t.table(person).nullable().default([]) }, returns: t.int4().nullable(), body: sql«select cardinality(people)» });
    export const both = fn('both', { args: { a: t.table(person), b: t.table(person) }, returns: t.int4().array(), body: sql«select array[cardinality(a), cardinality(b)]» });
    export const save = procedure('save', { args: { people: t.table(person) }, out: { saved: t.int4() }, body: plpgsql«
      begin insert into stored select p.id from unnest(people) p; get diagnostics saved = row_count; end» });
    export const statement = fn('statement', { args: { people: t.table(person) }, returns: t.text(), body: sql«select current_query() where people is not null» });`,
    'create table stored (id int4 primary key)',
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

describe.each(EVERY_DB)('on %s', (_, open) => {
  let db;
  beforeEach(async () => {
    await deployed.rows('truncate stored');
    db = await open(deployed);
    await rowsOn(db, 'delete from stored');
  });

  test('an empty set is an empty set, and not NULL', async () => {
    expect([
      await api.size(db, { people: [] }),
      await api.size(db, { people: new Set() }),
      await api.size(db),
      await api.size(db, { people: null }),
    ]).toEqual([0, 0, 0, null]);
    expect(await api.save(db, { people: [] })).toEqual({ saved: 0 });
  });

  test.each([1, 33, 500])(
    "a set of %i comes from an array, a generator that reuses its object, or an async one, whatever its keys' order",
    async (length) => {
      function* reusing() {
        const row = { name: '', id: 0 };
        for (const person of people(length)) yield Object.assign(row, person);
      }
      async function* waiting() {
        yield* reusing();
      }
      const expected = people(length).map((person) => ({ ...person, team: null, rank: null }));
      for (const source of [people(length), reusing(), waiting()])
        expect(await api.echo(db, { people: source })).toEqual(expected);
      expect(await api.save(db, { people: waiting() })).toEqual({ saved: length });
    },
  );

  test.each([2, 200])(
    'a duplicate key or a missing value among %i rows is refused, naming the row',
    async (length) => {
      const refusal = async (...more) =>
        (await failureOf(api.save(db, { people: [...people(length), ...more] }))).message;
      expect(await refusal({ id: 2, name: 'x' })).toBe(
        `public.save: argument "people", row ${length + 1}, column "id": the key repeats that of row 2`,
      );
      expect(await refusal({ id: 0 })).toBe(
        `public.save: argument "people", row ${length + 1}, column "name": a value is required`,
      );
      expect(
        await refusal(
          { id: -1, name: '', team: 'a', rank: '1.0' },
          { id: -2, name: '', team: 'a', rank: '01' },
        ),
      ).toMatch('column "team, rank": the key repeats');
      expect(await rowsOn(db, 'select from stored')).toEqual([]);
    },
  );

  test.each([2, 200])(
    'among %i rows, other keys are ignored, but not one that is a nullable column misspelt',
    async (length) => {
      const size = (last) => api.size(db, { people: [...people(length), { id: 0, name: '', ...last }] });
      expect([await size({ age: 1 }), await size({ team: null, Team: 'a' })]).toEqual([
        length + 1,
        length + 1,
      ]);
      expect((await failureOf(size({ Team_: 'a' }))).message).toBe(
        `public.size: argument "people", row ${length + 1}, column "team": it is left out, but the row has "Team_"`,
      );
    },
  );

  test('the caller may empty its array as soon as the call has begun', async () => {
    const buffer = people(100);
    const size = api.size(db, { people: buffer });
    buffer.length = 0;
    expect(await size).toBe(100);
  });

  test('batched feeds a source through repeated calls', async () => {
    expect(await api.save.batched(db, { people: people(250).values() }, { size: 100 })).toEqual([
      { saved: 100 },
      { saved: 100 },
      { saved: 50 },
    ]);
    expect((await api.echo.batched(db, { people: people(4) }, { size: 2 })).map(({ id }) => id)).toEqual([
      1, 2, 3, 4,
    ]);
    expect(
      await api.both.batched(db, { a: people(1).values(), b: people(3) }, { size: 2, argument: 'b' }),
    ).toEqual([
      [1, 2],
      [1, 1],
    ]);
  });
});

test.each(['a pg Pool', 'a pg Client', 'Kysely', 'PGlite'])(
  'on %s, a batch that fails undoes those before it and closes the source',
  async (driver) => {
    const db = await DRIVERS[driver](deployed);
    await rowsOn(db, 'delete from stored');
    let isClosed = false;
    async function* source() {
      try {
        yield* [...people(150), { id: 151 }, ...people(10)];
      } finally {
        isClosed = true;
      }
    }
    expect(await failureOf(api.save.batched(db, { people: source() }, { size: 100 }))).toMatchObject({
      row: 151,
      column: 'name',
    });
    expect([isClosed, await rowsOn(db, 'select from stored')]).toEqual([true, []]);
  },
);

test.each(['a pg Client', 'PGlite'])(
  'on %s, a failing batch takes no other call with it, and its source may use the same db',
  async (driver) => {
    const db = await DRIVERS[driver](deployed);
    await rowsOn(db, 'delete from stored');
    let bystander;
    let started;
    const hasStarted = new Promise((resolve) => (started = resolve)).then(
      () => void (bystander = api.save(db, { people: [{ id: 9, name: '' }] })),
    );
    async function* source() {
      yield* api.echo.stream(db, { people: people(3) });
      started();
      await hasStarted;
      throw new Error('the source broke');
    }
    await expect(api.save.batched(db, { people: source() }, { size: 1 })).rejects.toThrow('the source broke');
    expect([await bystander, await rowsOn(db, 'table stored')]).toEqual([{ saved: 1 }, [{ id: 9 }]]);
  },
);

test("a batch fails if someone else's statement has spoilt its transaction", async () => {
  const db = await DRIVERS['a pg Client'](deployed);
  await rowsOn(db, 'delete from stored');
  // A client that runs a failing statement of its own straight after the batch's.
  const query = db.query.bind(db);
  db.query = (config) =>
    query(config).finally(() => /^call/.test(config.text) && failureOf(query('select 1 / 0')));
  expect((await failureOf(api.save.batched(db, { people: people(1) }, { size: 1 }))).code).toBe('25P02');
});

test('200,000 rows are one parameter', async () => {
  const sent = await api.statement(deployed.pool, { people: people(200_000) });
  expect(sent.match(/\$\d+::"public"."person"\[\]/g)).toHaveLength(1);
  expect(sent.length).toBeLessThan(1000);
});

test('a set too large for one value is refused before it is all read, and points to .batched', async () => {
  let taken = 0;
  function* endless() {
    for (const name = 'x'.repeat(2 ** 24); ;) yield { id: ++taken, name };
  }
  expect(await failureOf(api.size(deployed.pool, { people: endless() }))).toMatchObject({
    code: 'set-too-large',
    message: expect.stringContaining('.batched'),
  });
  expect(taken).toBe(64);
});

describe('a wrapper from before a deploy', () => {
  const declaring = (columns: string) => `
    export const tag = rowType('tag', { ${columns} });
    export const item = rowType('item', { ${columns}, tags: t.row(tag).array(), data: t.jsonb() });
    export const echo = fn('echo', { args: { items: t.table(item) }, returns: t.table(item), body: sql«select * from unnest(items)» });
    export const first = procedure('first', { args: { items: t.table(item) }, out: { head: t.row(item) }, body: plpgsql«begin head := items[1]; end» });
    export const firstA = procedure('first_a', { args: { items: t.table(item) }, out: { a: t.text() }, body: plpgsql«begin a := items[1].a; end» });
    export const stored = fn('stored', { args: { rows: t.table('kept') }, returns: t.table('kept'), body: sql«select * from unnest(rows)» });`;
  const items = (length: number, data) =>
    Array.from({ length }, () => ({ a: 'A', b: 'B', tags: [{ a: 'a', b: 'b' }], data }));

  async function expectWorking({ echo, first, stored }, db) {
    for (const rows of [items(1, 1), items(1, null), items(100, 1)]) {
      expect(await echo(db, { items: rows })).toEqual(rows);
      expect(await first(db, { items: rows })).toEqual({ head: rows[0] });
    }
    expect(await stored(db, { rows: Array(100).fill({ n: 1 }) })).toEqual(Array(100).fill({ n: 1 }));
  }

  test.each([
    ['added last', 'a: t.text(), b: t.text(), c: t.text().nullable()'],
    ['added first', 'c: t.int8().nullable(), a: t.text(), b: t.text()'],
    ['reordered', 'b: t.text(), a: t.text()'],
  ])('keeps working, even inside a transaction, when a column is %s', async (_, columns) => {
    const {
      project,
      api: old,
      url,
      pool,
    } = await Project.of(declaring('a: t.text(), b: t.text()'), 'create table kept (n int4)').deploy();
    const [client, kysely] = [await clientOn(url), kyselyOn(url)];
    for (const db of [pool, client, kysely]) await expectWorking(old, db);
    await client.query('begin');
    const trx = await kysely.startTransaction().execute();
    onCleanup(() => trx.rollback().execute());

    await project.addMigration('alter table kept add column more text');
    await project.declare(declaring(columns)).generate({ failOnBreaking: true });
    await project.migrate(url);
    for (const db of [pool, client, kysely, trx]) await expectWorking(old, db);
  });

  test.each([
    [
      'function',
      async ({ echo }, db) => expect(await echo(db, { items: items(100, 1) })).toEqual(items(100, 1)),
    ],
    [
      'procedure',
      async ({ firstA }, db) => expect(await firstA(db, { items: items(100, 1) })).toEqual({ a: 'A' }),
    ],
    [
      'staged procedure',
      async ({ first }, db) =>
        expect(await first(db, { items: items(100, 1) })).toEqual({ head: items(1, 1)[0] }),
    ],
  ])(
    'of a %s swaps no values when the deploy commits between reading the layout and sending the rows',
    async (_, expectRight) => {
      const {
        project,
        api: old,
        url,
        value,
      } = await Project.of(declaring('a: t.text(), b: t.text()'), 'create table kept (n int4)').deploy();
      await project.declare(declaring('b: t.text(), a: t.text()')).generate();
      const client = await clientOn(url);
      // A client of the application's own, which waits for the deploy before it sends the rows.
      let statements = 0;
      const query = client.query.bind(client);
      client.query = async (config) => (
        config.values?.length > 0 && ++statements === 1 && (await project.migrate(url)),
        query(config)
      );
      await expectRight(old, client);
      await until(() =>
        value(`select attnum = 1 from pg_attribute where attrelid = 'item'::regclass and attname = 'b'`),
      );
    },
  );
});

describe('when a deploy rebuilds a row type during a call', () => {
  const REBUILD = `drop function if exists flat, nested; drop type if exists entry; create type entry as (id int4);
    create function flat(rows entry[]) returns setof entry language sql stable as 'select * from unnest(rows)';
    create function nested(rows entry[]) returns entry language sql as $$
      select nextval('runs'); select pg_advisory_xact_lock(1); select count(*)::int4 from pg_class where false $$`;
  const entry = { kind: 'row', name: ['public', 'entry'], columns: [{ name: 'id', type: 'int4' }] };
  const spec = (name) => ({
    name: ['public', name],
    args: [{ name: 'rows', table: true, type: entry }],
    returns: { type: entry },
  });
  const [flat, nested] = [setFunction(spec('flat')), valueFunction(spec('nested'))];

  async function during(kind: string, call, holding: string, then: string) {
    const { url, rows, value } = await createDatabase();
    await rows(`create sequence runs; ${REBUILD}`);
    const deployer = await clientOn(url);
    await deployer.query(`begin; ${holding}`);
    const outcome = call(await DRIVERS[kind]({ url }), { rows: [{ id: 0 }] }).catch(({ name }) => name);
    await until(() =>
      value(
        `select count(*) > 0 from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()`,
      ),
    );
    await deployer.query(`${then}; commit`);
    return [await outcome, await value(`select nextval('runs')::int4 - 1`)];
  }

  test.each(['a pg Pool', 'Kysely'])('on %s, a call that was waiting to begin is retried', async (kind) => {
    expect(await during(kind, flat, REBUILD, '')).toEqual([[{ id: 0 }], 0]);
  });

  test('on pg, so is one that gives a row as a value', async () => {
    expect(await during('a pg Pool', nested, REBUILD, '')).toEqual([{ id: 0 }, 1]);
  });

  test.each(['a pg Pool', 'Kysely'])('on %s, a body that has begun does not run again', async (kind) => {
    expect((await during(kind, nested, 'select pg_advisory_xact_lock(1)', REBUILD))[1]).toBe(1);
  });
});

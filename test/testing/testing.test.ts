import { expect, test } from '@jest/globals';
import { status } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { onCleanup } from '../support/cleanup.js';
import { failureOf, runOn, SERVER } from '../support/database.js';
import { Project } from '../support/project.js';

const BORN = 'create table born as select clock_timestamp()::text as at, 0 as n';

test.each([
  ['embedded', undefined],
  ['on a server', SERVER],
])('test databases %s are migrated, isolated, and cloned from one template', async (_, url) => {
  const { cwd } = Project.of('', BORN);
  const first = await createTestDatabase({ cwd, url });
  const second = await createTestDatabase({ cwd, url });
  onCleanup(second.close);
  const [{ at }] = (await first.db.query('update born set n = 1 returning at')).rows;
  expect((await second.db.query('table born')).rows).toEqual([{ at, n: 0 }]);
  expect((await status({ cwd, url: second.url })).migrations).toMatchObject([{ state: 'applied' }]);
  await first.close();
  expect((await failureOf(runOn(first.url, 'select'))).code).toMatch(/ECONNREFUSED|3D000/);
});

test('clients of an embedded database take turns by transaction, and one that leaves is rolled back', async () => {
  const { db, url, close } = await createTestDatabase({ cwd: Project.of('', BORN).cwd });
  onCleanup(close);
  const holder = await db.connect();
  await holder.query('begin; update born set n = 1');
  const read = db.query('select n from born where n < $1', [9]);
  await failureOf(holder.query('select $1::int4', ['x']));
  holder.release(true);
  expect((await read).rows).toEqual([{ n: 0 }]);
  expect(await runOn(url, `select length(repeat('x', 3000000) || '${'y'.repeat(300_000)}')`)).toEqual([
    { length: 3_300_000 },
  ]);
});

const SEEDED = `create schema app; alter database postgres set search_path = app, public;
  create table app.kind (id int4 generated always as identity primary key, r text, at timestamptz, x float8, twice float8 generated always as (x * 2) stored);
  insert into app.kind (r, at, x) values ('a "b", \\', '2024-03-10 01:02:03.456789+02', 0.1::float8 + 0.2), (null, null, 'NaN');
  create table app.thing (id serial, kind int4 references app.kind on delete cascade) partition by list (kind);
  create table app.thing_1 partition of app.thing default;
  create table app.log (said text);
  create function app.tell() returns trigger language plpgsql as $$ begin insert into app.log values (tg_op); return null; end $$;
  create trigger tell after insert or delete on app.kind for each row execute function app.tell();
  create materialized view app.kinds as select count(*) from app.kind; create unique index on app.kinds (count);
  create sequence app.unused start 7`;

const STATE = `select array(select k::text from kind k order by id) as kinds, array(select t::text from thing t) as things,
  array(table log) as log, (table kinds), (select array_agg(s::text order by s::text) from pg_sequences s) as sequences,
  current_user, current_setting('timezone') as zone, to_regclass('extra') as extra, (select count(*) from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()) as locks`;

test.each([
  ['embedded', undefined],
  ['on a server', SERVER],
])('reset() brings a test database %s back to the migrated state', async (_, url) => {
  const { db, reset, close, ...made } = await createTestDatabase({ cwd: Project.of('', SEEDED).cwd, url });
  onCleanup(close);
  const [migrated] = (await db.query(STATE)).rows;

  for (const [statements, isRemade] of [
    [
      `insert into thing (kind) values (1), (2); insert into kind (r) values ('new'); select nextval('unused')`,
      false,
    ],
    [`update kind set x = 1; delete from kind where id = 2`, false],
    [
      `set timezone = 'Asia/Tokyo'; create temp table extra (); select pg_advisory_lock(1); set role pg_monitor`,
      false,
    ],
    ['begin; delete from kind', false],
    ['create table extra ()', true],
    ['truncate kind cascade', true],
    ['delete from kind; refresh materialized view concurrently kinds', true],
    ['delete from kind', false],
  ]) {
    const client = await db.connect();
    await client.query(statements);
    client.release();
    await reset();
    // Only a database that is made afresh loses its connections.
    expect([statements, db.totalCount === 0]).toEqual([statements, isRemade]);
    expect((await db.query(STATE)).rows).toEqual([migrated]);
  }
  expect(await runOn(made.url, STATE)).toEqual([migrated]);

  const held = await db.connect();
  expect((await failureOf(reset())).message).toMatch(/a connection of its pool is still in use/);
  held.release();
});

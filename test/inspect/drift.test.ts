import { expect, test } from '@jest/globals';
import { drift } from 'pg-routines/commands';
import { Project } from '../support/project.js';

const SOURCE = `
  export const mood = enumType('mood', ['sad']);
  export const f = fn('f', { args: { day: t.date().default(sql«current_date») }, returns: t.int4(), security: 'definer', grants: [], body: sql«
    select 1
    where day is not null» });
  export const v = view('v', { query: sql«select id, (select max(id) from (select id from item) q) from item where name in ('a', 'b') and current_user <> ''» });
  export const w = writableView('w', { base: 'item' });
  export const guard = trigger('guard', { on: 'item', timing: 'before', events: ['update'], when: sql«new.name in ('a', 'b')», body: plpgsql«raise 'no';» });`;

const TABLES = `create table item (id int4 primary key, name varchar(9) default 'x', at timestamptz default '2024-03-10 12:00Z');
  create function atomic() returns int4 language sql begin atomic select id from item where name in ('a', 'b'); end;
  create view ruled as select id from item; create rule quiet as on delete to ruled do instead update item set id = 1 where name in ('a', 'b')`;

test("a database as its migrations left it has no drift, though the shadow's version differs and a file is pending", async () => {
  const { project, url, rows, name } = await Project.of(SOURCE, TABLES, { shadow: undefined }).deploy();
  await rows(
    `alter database ${name} set timezone = 'Asia/Tokyo'; create schema hosting; create view hosting.theirs as select 1`,
  );
  await project.addMigration('drop view ruled');
  expect(await project.cli(['drift', '--url', url])).toMatchObject({
    code: 0,
    out: expect.stringMatching(/not compared: \d+_by_hand\n.* matches its applied migrations/),
  });

  await rows(`create or replace function f(day date default current_date) returns int4 language sql security definer set search_path = pg_catalog, pg_temp as $$
    select 2
    where day is not null$$`);
  expect(await project.cli(['drift', '--url', url])).toMatchObject({
    code: 1,
    out: expect.stringContaining('  -    select 1\n  +    select 2\n'),
  });
});

test.each([
  [
    'alter function f security invoker',
    'function public.f(date)',
    'changed',
    '-language sql security definer',
  ],
  ['alter function f reset search_path', 'function public.f(date)', 'changed', '-set search_path'],
  ['grant execute on function f to public', 'function public.f(date)', 'changed', '+grant execute'],
  [
    'alter table item disable trigger guard',
    'trigger guard on public.item',
    'changed',
    '+alter table public.item disable trigger',
  ],
  ['alter view v set (security_invoker)', 'view public.v', 'changed', 'security_invoker'],
  [`create or replace view v as select id, 1 as max from item`, 'view public.v', 'changed', '1 AS max'],
  [`alter view w alter name set default 'y'`, 'view public.w', 'changed', `'y'`],
  [`alter type mood add value 'glad'`, 'type public.mood', 'changed', `'glad'`],
  ['drop function atomic', 'function public.atomic()', 'missing', '-BEGIN ATOMIC'],
  [
    `create function f(text) returns int4 language sql as 'select 0'`,
    'function public.f(text)',
    'unexpected',
    '+as $$select 0$$',
  ],
])('it finds: %s', async (tampering, object, kind, line) => {
  const { project, url, rows } = await Project.of(SOURCE, TABLES).deploy();
  await rows(tampering);
  expect((await drift({ cwd: project.cwd, url })).differences).toMatchObject([
    { object, kind, diff: expect.stringContaining(line) },
  ]);
});

test('a database with no ledger is not said to match', async () => {
  const { project, url, rows } = await Project.of(SOURCE, TABLES).deploy();
  await rows('drop schema routines_ledger cascade; drop view v');
  expect(await project.cli(['drift', '--url', url])).toMatchObject({
    code: 1,
    out: '',
    err: expect.stringContaining('no record of any migration'),
  });
});

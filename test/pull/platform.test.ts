import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { check, drift, pull } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { createDatabase, createRole, failureOf, runOn, urlAs } from '../support/database.js';
import { dumpableServer, HAS_PG_DUMP } from '../support/dumping.js';
import { Project } from '../support/project.js';

const PLATFORM = `create schema auth; create schema extensions; create schema vault; create extension citext with schema extensions;
  create type auth.level as enum ('low'); create domain auth.code as varchar(4) check (value <> ''); create table vault.secret (s text);
  create table auth.users (id serial primary key, email extensions.citext not null unique, level auth.level default 'low', code auth.code, at date not null default current_date);
  create collation auth.plain from "POSIX"; create aggregate auth.longest(text) (sfunc = text_larger, stype = text);
  create table auth.unused (); create function auth.claim() returns text language sql as $$select '1'$$;
  create function auth.uid() returns int4 language sql stable as 'select auth.claim()::int4';`;

const APP = `create schema app; create table app.profile (id int4 primary key references auth.users, email citext);
  create function app.welcome() returns trigger language plpgsql as 'begin insert into app.profile values (new.id, new.email); return null; end';
  create function app.mine(wanted citext) returns int8 language plpgsql as 'begin return (select count(*) from app.profile where id = auth.uid() and email = wanted); end';
  revoke all on function app.mine from public; create view app.shut as select auth.longest(email::text collate auth.plain) from app.profile;
  revoke all on app.shut, app.profile from pg_monitor; create publication feed for table app.profile;
  create trigger welcome after insert on auth.users for each row execute function app.welcome();`;

const SIGN_UP = `insert into auth.users (email) values ('a'); select app.mine('A')`;

(HAS_PG_DUMP ? describe : describe.skip)(
  `with pg_dump${HAS_PG_DUMP ? '' : ' (skipped: there is none that can read a server here)'}`,
  () => {
    const server = dumpableServer();

    async function platformFor(owner: string) {
      const database = await createDatabase(server.url);
      await database.rows(`${PLATFORM} alter database ${database.name} owner to ${owner};
      grant usage on schema auth, extensions to ${owner}; grant references, trigger on auth.users to ${owner};
      alter default privileges for role ${owner} grant execute on functions to pg_monitor;
      alter default privileges for role ${owner} grant select on tables to pg_monitor`);
      return { ...database, asOwner: urlAs(owner, database.url) };
    }

    test.each([[['app']], [[]]])(
      'an owner who is no superuser pulls %j out of a platform',
      async (schemas) => {
        const owner = await createRole(`login password 'secret'`, server.url);
        const original = await platformFor(owner);
        await original.rows(`alter database ${original.name} set search_path = public, extensions`);
        await runOn(original.asOwner, `${APP} revoke all on function app.mine from pg_monitor`);
        await original.rows(`create policy own on vault.secret using (app.mine('') > 0)`);

        const project = new Project({}, null);
        const { cwd } = project;
        const { adopted, unowned, broken } = await pull({ cwd, url: original.asOwner, schemas });
        expect([adopted, unowned, broken]).toMatchObject([
          [
            'function app.mine(extensions.citext)',
            'function app.welcome()',
            'trigger welcome on auth.users',
            'view app.shut',
          ],
          [{ object: 'policy own on vault.secret' }, { object: 'publication feed for app.profile' }],
          [],
        ]);
        expect(project.read('routines.config.ts')).toMatch(
          /target: \{\s+version: \d+,\s+searchPath: \['public', 'extensions'\],\s+setup: 'db\/platform.sql',?\s+\}/,
        );
        expect(project.read('db/platform.sql')).not.toMatch(/unused|vault/);
        expect((await check({ cwd, strict: true })).files).toEqual([]);

        const copy = await platformFor(owner);
        await project.migrate(copy.asOwner);
        await project.migrate(original.asOwner, { baseline: true });
        const tested = await createTestDatabase({ cwd });
        expect(await runOn(tested.url, SIGN_UP).finally(tested.close)).toEqual([{ mine: '1' }]);
        for (const { url, asOwner } of [copy, original]) {
          expect(
            await runOn(
              url,
              `${SIGN_UP}, has_function_privilege('pg_monitor', 'app.mine(citext)', 'execute') or has_table_privilege('pg_monitor', 'app.shut', 'select') or has_table_privilege('pg_monitor', 'app.profile', 'select') as exposed`,
            ),
          ).toEqual([{ mine: '1', exposed: false }]);
          expect((await drift({ cwd, url: asOwner })).differences).toEqual([]);
          expect(
            await runOn(
              asOwner,
              `create table later (); select has_table_privilege('pg_monitor', 'later', 'select') as open`,
            ),
          ).toEqual([{ open: true }]);
        }
      },
    );

    test('wrappers take and give whatever psql would', async () => {
      const { url, rows, pool } = await createDatabase(server.url);
      await rows(`create table address (street text not null); create table person (id serial primary key, name text not null, home address, marks int4[]);
      create view named as select id, name from person;
      create function save(p person) returns int4 language sql as 'insert into person (name, marks) values (p.name, p.marks) returning id';
      create function blanked() returns setof person language sql as 'select id, null, row(null)::address, marks from person';
      create function nobody() returns named language sql as 'select null::int4, null::text';
      create function same(m int4[]) returns int4[] language sql as 'select m';
      create function pick("json" json, "system_user" int4 default 1) returns json language sql as 'select $1';
      create function total(variadic xs int4[]) returns text language sql as $$select 'spread ' || cardinality(xs)$$;
      create function total(xs int4[], label text default null) returns text language sql as $$select 'whole ' || cardinality(xs)$$;
      create function find(by_id int4 default null) returns text language sql as $$select 'id'$$;
      create function find(by_name text default null) returns text language sql as $$select 'name'$$;`);
      const project = new Project({}, { shadow: undefined });
      expect((await pull({ cwd: project.cwd, url })).unowned).toEqual([]);
      await project.migrate((await createDatabase()).url);
      expect(await project.typeErrors(Object.keys(project.snapshot('routines')))).toBe('');

      const api = await project.wrappers();
      const square = [
        [1, null],
        [3, 4],
      ];
      expect(await api.save(pool, { p: { name: 'a', marks: square } })).toBe(1);
      expect(await api.blanked(pool)).toEqual([{ id: 1, name: null, home: { street: null }, marks: square }]);
      expect(await api.nobody(pool)).toEqual({ id: null, name: null });
      for (const m of [[], [1], square, [[[1]]], null]) expect(await api.same(pool, { m })).toEqual(m);
      expect(await api.pick(pool, { json: [1] })).toEqual([1]);
      expect([
        await api.total(pool, { xs: [1, 2] }),
        await api.total(pool, { xs: [1] }),
        await api.totalByLabel(pool, { xs: [1] }),
      ]).toEqual(['spread 2', 'spread 1', 'whole 1']);
      expect(await failureOf(api.total(pool, { xs: [] }))).toMatchObject({ name: 'InputError' });
      expect([await api.findById(pool, {}), await api.findByName(pool, {})]).toEqual(['id', 'name']);
    });
  },
);

test('a failure points at a file that can be opened', async () => {
  const project = new Project({ 'schema.sql': 'create table a ();\ncreate table b (c nope);' });
  const before = project.snapshot();
  const [{ location }] = (await failureOf(pull({ cwd: project.cwd, from: 'schema.sql' }))).diagnostics;
  expect([readFileSync(location.file, 'utf8').split('\n')[location.line - 1], project.snapshot()]).toEqual([
    'create table b (c nope);',
    before,
  ]);
  rmSync(dirname(location.file), { recursive: true });
});

test('many routines are spread over short files', async () => {
  const create = (name: string) =>
    `create function public.${name}() returns int4 language sql as $$select${'\n'.repeat(40)}1$$;`;
  const names = ['bill', 'cart', 'user'].flatMap((family) =>
    Array.from({ length: 7 }, (_, n) => `${family}_${n}`),
  );
  const project = new Project({ 'schema.sql': names.map(create).join('\n') });
  await pull({ cwd: project.cwd, from: 'schema.sql' });
  expect(Object.keys(project.snapshot('routines'))).toEqual(
    ['bill', 'cart', 'user'].map((family) => `routines/public/functions/${family}_0.ts`),
  );
  expect([existsSync(project.path('db')), (await project.generate()).files]).toEqual([false, []]);
});

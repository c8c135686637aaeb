import { describe, expect, test } from '@jest/globals';
import { drift, pull, status } from 'pg-routines/commands';
import { createDatabase, createRole } from '../support/database.js';
import { dumpableServer, HAS_PG_DUMP } from '../support/dumping.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const UNTIDY = String.raw`
  create schema shop; create schema audit; create extension citext;
  create type shop.status as enum ('open', 'paid in full');
  create type shop.line as (sku citext, amount numeric(8, 2), at timestamptz(3));
  create domain shop.code as varchar(4) default 'x' check (value <> '');
  create table shop.item (id serial primary key, name varchar(9), status shop.status default 'open');
  create table audit.item (id int4, what text);
  insert into shop.item (name) values ('a');

  create function shop.total(lines shop.line[], discount numeric default 0.5) returns numeric language sql stable strict parallel safe cost 7
    as $$select sum(l.amount) * discount from unnest(lines) l -- a ${'`'}backtick${'`'}, a \ and ${'${'}this}$$;
  comment on function shop.total is E'  Adds up.\n* a star, and */ an end ';
  create function shop.total(int4, text) returns text language sql as 'select $1 || $2';
  create function audit.total(out a int4, n int4, out b shop.code) language plpgsql as $$begin a := n; b := 'x'; end$$;
  create function shop.items(variadic ids int4[]) returns setof shop.item language sql rows 3 security definer set search_path = shop, pg_temp
    as 'select * from item where id = any (ids)';
  revoke all on function shop.items from public; grant execute on function shop.items to APP;
  create function shop.unpinned() returns setof record language sql security definer as 'select 1';
  create function shop.delete(anyelement) returns anyelement language sql as 'select $1';
  create function shop.first(variadic items anyarray) returns anyelement language sql as 'select items[1]';
  create procedure shop.bump(inout n int4, out was int4) language plpgsql as $$begin was := n; execute 'select $1 + 1' into n using n; commit; end$$;
  create function shop.broken() returns void language plpgsql as 'begin perform from gone; end';
  create function shop.on_path() returns int8 language plpgsql as 'begin return (select count(*) from item); end';

  create function audit.note() returns trigger language plpgsql as $$begin insert into audit.item values (new.id, tg_argv[0]); return new; end$$;
  create trigger note after insert or update of name on shop.item for each row when (new.name in ('a', 'b')) execute function audit.note('it''s');
  create function audit.bulk() returns trigger language plpgsql as 'begin perform from fresh; return null; end';
  create trigger bulk after insert on shop.item referencing new table as fresh for each statement execute function audit.bulk();
  alter table shop.item disable trigger bulk;
  create view shop.open with (security_barrier) as select * from shop.item where name in ('a', 'b') with local check option;
  grant select, update on shop.open to APP; alter view shop.open alter name set default 'a';
  create trigger note instead of insert on shop.open for each row execute function audit.note('view');

  create function shop.atomic() returns int4 language sql return 1;
  create function shop.internal(text) returns int4 language internal as 'textlen';
  create aggregate shop.longest(text) (sfunc = text_larger, stype = text);
  alter table shop.item enable row level security; create policy named on shop.item as restrictive for update to APP using (name <> '') with check (shop.atomic() = 1);
  create policy idle on audit.item using (true);
  create rule quiet as on delete to audit.item do instead nothing;
  create materialized view shop.summary as select count(*) from shop.open;`;

(HAS_PG_DUMP ? describe : describe.skip)(
  `with pg_dump${HAS_PG_DUMP ? '' : ' (skipped: there is none that can read a server here)'}`,
  () => {
    const server = dumpableServer();

    async function source() {
      const database = await createDatabase(server.url);
      await database.rows(UNTIDY.replaceAll('APP', 'pg_monitor'));
      return database;
    }

    test("with target.searchPath, a body that relies on its callers' path is checked", async () => {
      const project = new Project({}, { target: { searchPath: ['shop', 'public'] } });
      const { broken } = await pull({ cwd: project.cwd, url: (await source()).url });
      expect(broken.map(({ object }) => object)).toEqual(['function shop.broken()']);
      expect((await project.generate()).files).toEqual([]);
    });

    test('an untidy database is adopted exactly', async () => {
      const original = await source();
      const before = await schemaOf(original);
      const project = new Project({}, { shadow: undefined });
      const { adopted, unowned, broken } = await pull({ cwd: project.cwd, url: original.url });

      expect(adopted).toHaveLength(22);
      expect(unowned.map(({ object }) => object).sort()).toEqual([
        'aggregate shop.longest(text)',
        'function shop.internal(text)',
        'policy idle on audit.item',
        'rule quiet on audit.item',
      ]);
      expect(broken.map(({ object }) => object)).toEqual([
        'function shop.broken()',
        'function shop.on_path()',
      ]);
      expect(broken[1].reason).toMatch(/add that to target.searchPath/);
      expect([
        await schemaOf(original),
        await original.value(`select to_regnamespace('routines_ledger')`),
      ]).toEqual([before, null]);
      expect((await project.generate()).files).toEqual([]);
      expect(await project.typeErrors(Object.keys(project.snapshot('routines')))).toBe('');
      expect(project.read('routines/shop/functions.ts')).toContain(
        '/**\n * Adds up.\n * * a star, and *\\/ an end\n */\nexport const shopTotalByLines = fn(',
      );

      // Any dump reads back a varchar IN list with other casts, so the copy is compared by drift, and without those.
      const copy = await createDatabase(server.url);
      await project.migrate(copy.url);
      const plain = (schema: string[]) => schema.filter((text) => !text.includes('ANY ('));
      expect(plain(await schemaOf(copy))).toEqual(plain(before));

      const options = { cwd: project.cwd, url: original.url };
      await project.migrate(original.url, { baseline: true });
      expect([(await status(options)).migrations, (await drift(options)).differences]).toMatchObject([
        [{ state: 'applied' }],
        [],
      ]);

      const api = await project.wrappers();
      expect(await api.shopTotalByLines(original.pool, { lines: [{ amount: '3' }] })).toBe('1.500');
      expect([await api.items(original.pool, { ids: [1] }), await api.bump(original.pool, { n: 1 })]).toEqual(
        [[{ id: 1, name: 'a', status: 'open' }], { n: 2, was: 1 }],
      );

      project.write({
        'routines/shop/functions.ts': project
          .read('routines/shop/functions.ts')
          .replace('select $1 || $2', 'select $2 || $1'),
      });
      expect((await project.generate()).hazards).toMatchObject([
        { object: 'function shop.total(integer, text)' },
      ]);
      await project.migrate(original.url);
      expect(await api.shopTotalInt4(original.pool, { $1: 1, $2: 'a' })).toBe('a1');
    });

    test('a CRLF stays where it is a value, and is a line end in bodies and comments', async () => {
      const original = await createDatabase(server.url);
      await original.rows(`create table t (s text default E'a\\r\\nb'); create view v as select E'c\\r\\nd' as s;
        create function f(s text default E'e\\r\\nf') returns text language sql as E'select\\r\\ns';
        comment on function f is E'One.\\r\\nTwo.'`);
      const project = new Project();
      const { adopted } = await pull({ cwd: project.cwd, url: original.url });
      expect([adopted.length, (await project.generate()).files]).toEqual([2, []]);

      const copy = await createDatabase(server.url);
      await project.migrate(copy.url);
      await copy.rows('insert into t default values');
      expect(await copy.value('select array[t.s, v.s, f()] from t, v')).toEqual([
        'a\r\nb',
        'c\r\nd',
        'e\r\nf',
      ]);
      await project.migrate(original.url, { baseline: true });
      expect((await drift({ cwd: project.cwd, url: original.url })).differences).toEqual([]);
    });

    test('one schema can be pulled, with the extensions that it needs', async () => {
      const { url, rows } = await createDatabase(server.url);
      await rows(
        `create extension citext; create schema "My App"; create function "My App".f(c citext) returns citext language sql as 'select c'; create view other as select 1`,
      );
      const project = new Project();
      expect(await project.diagnostics(pull({ cwd: project.cwd, url, schemas: ['my app'] }))).toMatchObject([
        { remedy: 'Did you mean "My App"?' },
      ]);
      expect((await pull({ cwd: project.cwd, url, schemas: ['My App'] })).adopted).toEqual([
        'function "My App".f(public.citext)',
      ]);
    });
  },
);

test('a dump can be given as a file; no file of the user is overwritten; an empty database is not at the baseline', async () => {
  const role = await createRole();
  const dump = `create function public.f() returns int4 language sql as 'select 1';\nALTER FUNCTION public.f() OWNER TO ${role};\nSET transaction_timeout = 0;`;
  const project = new Project({ 'schema.sql': dump, 'routines/public/functions.ts': '// mine' });
  const pulling = () => pull({ cwd: project.cwd, from: 'schema.sql' });
  const before = project.snapshot();
  expect([await project.diagnostics(pulling()), project.snapshot()]).toMatchObject([
    [{ code: 'file-exists' }],
    before,
  ]);

  project.write({ 'routines/public': null });
  expect((await pulling()).adopted).toEqual(['function public.f()']);
  expect(Object.values(project.snapshot('migrations')).join()).not.toMatch(/OWNER|timeout/);
  expect(await project.diagnostics(pulling())).toMatchObject([{ code: 'file-exists' }]);
  expect(
    await project.diagnostics(project.migrate((await createDatabase()).url, { baseline: true })),
  ).toMatchObject([{ message: expect.stringContaining('is empty') }]);

  const adopted = await createDatabase();
  await adopted.rows(dump.split('\n')[0]);
  expect(await project.diagnostics(project.migrate(adopted.url))).toMatchObject([
    { remedy: expect.stringContaining('routines migrate --baseline') },
  ]);
});

import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { check, rollback } from 'pg-routines/commands';
import { createDatabase, runOn, SERVER, uniqueName } from '../support/database.js';
import { dsl, Project, temporaryFolder } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const ITEM = `create table item (id int4 primary key, name varchar(9), price int4); insert into item values (1, 'a', 10)`;
const EMBEDDED = { shadow: undefined };
const f = (body: string, returns = 't.int4()', name = 'f') =>
  `export const ${name} = fn('${name}', { returns: ${returns}, body: sql«${body}» });`;

test('output is the same whatever the shadow, the line ends and the order of declarations', async () => {
  const parts = [
    `export const v = view('v', { query: sql«select id, f()\n from item where name in ('a', 'b')» });`,
    f('select\n1'),
  ];
  const [a, b] = [Project.of(parts.join('\n'), ITEM, EMBEDDED), Project.of('', ITEM)];
  b.write({ 'routines/main.ts': dsl(parts.toReversed().join('\n')).replaceAll('\n', '\r\n') });
  for (const project of [a, b]) await project.generate();
  for (const folder of ['migrations', 'generated'])
    expect(Object.values(a.snapshot(folder))).toEqual(Object.values(b.snapshot(folder)));
  expect((await a.generateAfresh()).files).toEqual([]);
});

test('check writes nothing, and fails on whatever generate would change', async () => {
  const project = Project.of(f('select 1'));
  const findings = async () =>
    (await project.diagnostics(check({ cwd: project.cwd }))).map(({ message }) => message.split(':')[0]);
  expect(await findings()).toEqual([
    'the migrations do not match the declarations',
    'the generated code is out of date',
  ]);
  expect(project.snapshot('migrations')).toEqual({});
  await project.generate();
  expect((await check({ cwd: project.cwd })).files).toEqual([]);
  project.write({ 'generated/routines/main.ts': null });
  expect(await findings()).toEqual(['the generated code is out of date']);
});

test('a change to an imported file, or to the environment, is noticed', async () => {
  const project = Project.of(
    `import { n } from '../common/n.js'; ${f('select #{n} + #{Number(process.env.EXTRA ?? 0)}')}`,
  ).write({ 'common/n.ts': 'export const n = 1;' });
  const written = async (env = {}) =>
    JSON.parse((await project.cli(['generate', '--json'], env)).out).migrations.length;
  expect([await written(), await written(), await written({ EXTRA: '1' })]).toEqual([1, 0, 1]);
  project.write({ 'common/n.ts': 'export const n = 2;' });
  expect(await written({ EXTRA: '1' })).toBe(1);
});

test('--fail-on-breaking writes nothing; otherwise the hazard is noted in the file', async () => {
  const project = Project.of(f('select 1'));
  await project.generate();
  const before = project.declare('').snapshot();
  expect(await project.diagnostics(project.generate({ failOnBreaking: true }))).toMatchObject([
    { code: 'breaking-change' },
  ]);
  expect(project.snapshot()).toEqual(before);
  const { migrations } = await project.generate({ name: 'Drop F!' });
  expect(migrations[0]).toMatch(/^migrations\/\d{14}_drop_f\.sql$/);
  expect(project.read(migrations[0])).toContain('-- routines:breaking function public.f(): it is removed');
});

test('a disowned object is left alone', async () => {
  const { project, url, value } = await Project.of(f('select 1')).deploy();
  await project.declare('').addMigration('-- routines:disown function public.f()');
  expect((await project.generate()).migrations).toEqual([]);
  await project.migrate(url);
  expect(await value('select f()')).toBe(1);
});

test('a renamed routine is still reached by the previous wrappers', async () => {
  const declaring = (name: string, extra = '') => `
    export const total = fn('${name}_total', { args: { ns: t.int4().variadic() }, returns: t.table({ a: t.int4(), b: t.int4() }), body: sql«select ns[1], ns[2]», ${extra.replace('#', 'total')} });
    export const bump = procedure('${name}_bump', { args: { n: t.int4() }, out: { n: t.int4(), was: t.int4() }, body: plpgsql«begin was := n; n := n + 1; end», ${extra.replace('#', 'bump')} });`;
  const { project, url, pool, api } = await Project.of(declaring('old')).deploy();
  await project.declare(declaring('new', `renamedFrom: 'old_#'`)).generate({ failOnBreaking: true });
  await project.migrate(url);
  expect([await api.total(pool, { ns: [1, 2] }), await api.bump(pool, { n: 1 })]).toEqual([
    [{ a: 1, b: 2 }],
    { n: 2, was: 1 },
  ]);
});

describe('shadows', () => {
  const needing = (role: string) => `create extension citext; create extension if not exists "uuid-ossp";
    create table account (email citext, id uuid default uuid_generate_v4()); grant select on account to ${role};
    create role ${role}_made; do $$ begin create role ${role}_hidden; end $$; do $$ begin alter role postgres set work_mem = '9MB'; end $$; alter database postgres set work_mem = '9MB'; grant ${role} to ${role}_made`;
  const source = (role: string) =>
    `export const g = fn('g', { returns: t.setOf(t.named('citext')), grants: ['${role}_granted'], body: sql«select email from account» });`;

  test('the embedded one has the extensions and roles that migrations mention', async () => {
    const project = Project.of(
      source('app'),
      `${needing('app')}; create extension vector; create table points (at vector(3))`,
      EMBEDDED,
    );
    expect((await project.generate()).migrations).toHaveLength(1);
  });

  test('one on a server leaves nothing of itself there', async () => {
    const role = uniqueName('shadow');
    await Project.of(source(role), needing(role)).generate();
    // Roles go with the last shadow, and other tests may have one open.
    const left = await runOn(
      SERVER,
      `select rolname from pg_roles where starts_with(rolname, '${role}') and shobj_description(oid, 'pg_authid') is null
      union all select setconfig::text from pg_db_role_setting
      where setdatabase not in (select oid from pg_database where datname ~ '^(test|pg_routines)_')`,
    );
    expect(left).toEqual([]);
  });

  test('an extension that the embedded one lacks gets a remedy', async () => {
    expect(await Project.of('', 'create extension postgis', EMBEDDED).diagnostics()).toMatchObject([
      { remedy: expect.stringContaining('shadow: { url }') },
    ]);
  });

  test('two runs at once write one migration; a long history is then not replayed; a spoilt cache is survived', async () => {
    const env = { PG_ROUTINES_CACHE: temporaryFolder() };
    const project = Project.of(
      f('select 1'),
      'select pg_sleep(0.8); create table born as select clock_timestamp() as at',
      EMBEDDED,
    );
    const runs = await Promise.all([1, 2].map(() => project.cli(['generate', '--json'], env)));
    expect(runs.map(({ out }) => JSON.parse(out).migrations.length).sort()).toEqual([0, 1]);

    // A failing migration shows whether the table is the one that the first run made.
    await project.addMigration(`do $$ begin raise '%', (select at from born); end $$`);
    const birth = async () =>
      JSON.parse((await project.cli(['check', '--json'], env)).out).diagnostics[0].message;
    const first = await birth();
    expect(await birth()).toBe(first);
    for (const name of readdirSync(env.PG_ROUTINES_CACHE).filter((each) => each.startsWith('shadow-')))
      writeFileSync(join(env.PG_ROUTINES_CACHE, name), 'spoilt');
    const afresh = await birth();
    expect([afresh === first, afresh]).toEqual([false, expect.stringMatching(/^\d{4}-/)]);
  });
});

describe('a hand-written migration that our objects stand in the way of', () => {
  const SOURCE = `
    export const priced = view('priced', { query: sql«select *, price * 0.5 as discounted from item» });
    export const names = view('names', { query: sql«select name from item» });
    export const all = fn('all', { returns: t.inferred(), body: sql«table priced» });
    export const w = writableView('w', { base: 'item' });`;

  test.each([
    [
      'retypes a column',
      'alter table item alter price type numeric',
      'alter table item alter price type int4',
    ],
    [
      'has its own transaction',
      'begin;\n-- why\nalter table item alter price type numeric;\ncommit;',
      'alter table item alter price type int4;',
    ],
    [
      'ends in a comment',
      'alter table item add old int4; alter table item alter price type int8 -- wider',
      'alter table item drop old, alter price type int4',
    ],
  ])('gets sections when it %s, and so does its undo script', async (_, sql, undo) => {
    const database = await Project.of(SOURCE, ITEM).deploy();
    const { project, url, rows } = database;
    await rows('grant select on priced to public');
    const before = await schemaOf(database);
    const file = await project.addMigration(sql);
    project.write({ [file.replace('/', '/down/')]: undo });

    expect((await project.generate()).migrations).toEqual([file]);
    expect(project.read(file)).toMatch(
      /routines:begin take-down[^]*drop view public.priced[^]*alter table item[^]*routines:begin put-back/,
    );
    expect(project.read(file)).not.toContain('public.names');
    await project.migrate(url);
    expect(
      await rows(
        `select discounted::float8, has_table_privilege('public', 'priced', 'select') as open from "all"()`,
      ),
    ).toEqual([{ discounted: 5, open: true }]);
    expect((await project.generateAfresh()).files).toEqual([]);
    await rollback({ cwd: project.cwd, url });
    expect(await schemaOf(database)).toEqual(before);
  });

  test('is sent to generate by migrate, and gets an undo script that can be completed after the deploy', async () => {
    const database = await Project.of(SOURCE, ITEM).deploy();
    const { project, url } = database;
    const before = await schemaOf(database);
    const undo = (await project.addMigration('alter table item alter price type numeric')).replace(
      '/',
      '/down/',
    );
    expect(await project.diagnostics(project.migrate(url))).toMatchObject([
      { remedy: expect.stringContaining('routines generate') },
    ]);
    await project.generate();
    await project.migrate(url);
    expect(await project.diagnostics(rollback({ cwd: project.cwd, url }))).toMatchObject([
      { code: 'no-undo', file: undo },
    ]);
    project.write({
      [undo]: project
        .read(undo)
        .replace(/-- routines:irreversible.*/, 'alter table item alter price type int4;'),
    });
    await rollback({ cwd: project.cwd, url });
    expect(await schemaOf(database)).toEqual(before);
  });

  test('can drop a column under a star view, but not one that a declaration still names', async () => {
    const { project, url, rows } = await Project.of(SOURCE, ITEM).deploy();
    const file = await project.addMigration('alter table item drop name');
    expect(await project.diagnostics()).toMatchObject([
      { code: 'rejected', at: expect.stringMatching(/^name from item/) },
    ]);
    expect(project.read(file)).toBe('alter table item drop name');
    await project.declare(SOURCE.replace(/.*'names'.*/, '')).generate();
    await project.migrate(url);
    expect(await rows('insert into w values (2, 3) returning *')).toEqual([{ id: 2, price: 3 }]);
  });

  test('puts the old objects back where the declarations need a later file', async () => {
    const { project, url, value } = await Project.of(SOURCE, ITEM).deploy();
    await project.addMigration('alter table item alter price type numeric');
    await project.addMigration('create table later (n int4)');
    expect(
      (await project.declare(SOURCE + f('select count(*)::int4 from later')).generate()).migrations,
    ).toHaveLength(2);
    await project.migrate(url);
    expect(await value('select pg_typeof(price)::text from "all"()')).toBe('numeric');
  });

  test("is left to fail where a view of the user's is in the way too", async () => {
    const project = Project.of(SOURCE, `${ITEM}; create view theirs as select price from item`);
    await project.generate();
    await project.addMigration('alter table item alter price type numeric');
    expect(await project.diagnostics()).toMatchObject([
      { code: 'migration-failed', notes: [expect.stringContaining('theirs')] },
    ]);
  });
});

describe('two branches', () => {
  /** Each branch generates from the same base. The merge has both their migrations, and these declarations. */
  async function merge(base: string, branches: string[], merged: string) {
    const project = Project.of(base);
    await project.generate();
    const common = project.snapshot('migrations');
    const added = [];
    for (const [i, source] of branches.entries()) {
      const branch = Project.of(source).write(common);
      const [file] = (await branch.generate()).migrations;
      added.push({ [`migrations/9_${i}.sql`]: branch.read(file) });
    }
    return { project: project.declare(merged).write(Object.assign({}, ...added)), common, added };
  }

  test('that each add a routine need no further migration', async () => {
    const [a, b] = [f('select 1', 't.int4()', 'a'), f('select 2', 't.int4()', 'b')];
    const { project } = await merge('', [a, b], a + b);
    expect((await project.generate()).migrations).toEqual([]);
  });

  test.each([0, 1])(
    'that change one body are reported, and reconciled on a database that had branch %i',
    async (deployed) => {
      const { project, common, added } = await merge(
        f('select 0'),
        [f('select 1'), f('select 2')],
        f('select 2'),
      );
      const { url, value } = await createDatabase();
      await new Project({ ...common, ...added[deployed] }).migrate(url);
      expect((await project.diagnostics(check({ cwd: project.cwd })))[0]).toMatchObject({
        code: 'branch-conflict',
        message: expect.stringContaining('9_0 and 9_1'),
      });

      expect((await project.generate()).migrations).toHaveLength(1);
      await project.migrate(url);
      expect(await value('select f()')).toBe(2);
      expect((await project.generateAfresh()).files).toEqual([]);
    },
  );

  test('where one rebuilds a view and the other gives it a trigger, keep that on a database that had the second', async () => {
    const view = (columns: string, more = '') =>
      `export const v = view('v', { query: sql«select ${columns}», ${more} });`;
    const trigger = 'insteadOf: { insert: plpgsql«null;» }';
    const { project, common, added } = await merge(
      view('1 a, 2 b'),
      [view('2 b, 1 a'), view('1 a, 2 b', trigger)],
      view('2 b, 1 a', trigger),
    );
    const { url, value } = await createDatabase();
    await new Project({ ...common, ...added[1] }).migrate(url);
    await project.generate();
    await project.migrate(url);
    expect([
      await value('insert into v values (5, 6) returning b'),
      (await project.generateAfresh()).files,
    ]).toEqual([5, []]);
  });

  test('whose files cannot run one after the other get a new file in place of the second', async () => {
    const merged = f(`select '2'`, 't.text()');
    const { project } = await merge(f('select 0'), [f(`select '1'`, 't.text()'), f('select 2')], merged);
    expect((await project.generate()).warnings).toMatchObject([{ code: 'branch-conflict' }]);
    expect(Object.keys(project.snapshot('migrations/superseded'))).toEqual(['migrations/superseded/9_1.sql']);
    const { url, value } = await createDatabase();
    await project.migrate(url);
    expect(await value('select f()')).toBe('2');
  });
});

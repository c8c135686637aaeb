import { cpSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { check, drift, rollback, squash, status } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project, REPOSITORY } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const declaring = (n: number, labels = `'new'`) => `
  export const stage = enumType('stage', [${labels}]);
  export const f = fn('shop.f', { returns: t.int4(), grants: ['shop_admin'], body: sql«select ${n} -- version ${n}» });
  export const v = view('v', { query: sql«select * from item» });
  export const gross = trigger('gross', { on: 'item', timing: 'before', events: ['insert'], body: plpgsql«new.gross := new.price * ${n};» });
  ${n === 1 ? `export const gone = fn('gone', { returns: t.int4(), body: sql«select 0» }); export const own = policy('own', { on: 'item', using: sql«true» });` : ''}`;

/** Three releases, with a database left at each. */
async function history() {
  const project = Project.of(
    declaring(1),
    '-- Why there are items.\ncreate table item (id serial, price int4, gross int4)',
  );
  const early = await project.deploy();
  await project.declare(declaring(2)).generate();
  await project.addMigration(
    `alter table item add stage stage; set search_path = pg_catalog;\ncopy public.item (price) from stdin;\n10\n\\.\n`,
  );
  await project.addMigration('alter table item alter price type int8');
  await project.declare(declaring(3)).generate();
  await project.declare(declaring(4)).generate();
  return { project, early, current: await project.deploy() };
}

test('a baseline builds the same database, with its rows, and those that ran the old files go on', async () => {
  const { project, early, current } = await history();
  const { cwd } = project;
  const older = new Project();
  cpSync(project.path('migrations'), older.path('migrations'), { recursive: true });
  const { file, folder } = await squash({ cwd });
  const text = project.read(file);
  expect(text).toMatch(/-- Why there are items.[^]*enable row level security/);
  expect(text).not.toMatch(/gone\(|version [123]|no-transaction/);
  expect([(await project.generateAfresh()).files, (await check({ cwd, strict: true })).warnings]).toEqual([
    [],
    [],
  ]);

  const fresh = await createDatabase();
  await fresh.rows('alter default privileges grant all on functions to shop_app');
  await project.migrate(fresh.url);
  expect(
    await fresh.rows(
      `select gross, has_function_privilege('shop_app', 'shop.f()', 'execute') as exposed, has_schema_privilege('shop_admin', 'shop', 'usage') as reached from v`,
    ),
  ).toEqual([{ gross: 20, exposed: false, reached: true }]);
  expect(await schemaOf(await project.deploy())).toEqual(await schemaOf(current));

  expect((await project.migrate(current.url)).databases[0].applied).toEqual([]);
  expect((await older.migrate(current.url)).databases[0].applied).toEqual([]);
  expect((await status({ cwd, url: current.url })).migrations).toMatchObject([
    { name: '0001_squashed', state: 'applied' },
  ]);
  expect(await project.diagnostics(rollback({ cwd, url: current.url }))).toMatchObject([{ code: 'no-undo' }]);
  expect(await project.diagnostics(project.migrate(early.url))).toMatchObject([
    { code: 'squashed', remedy: expect.stringContaining(folder) },
  ]);
  await project.migrate(early.url, { migrations: folder });

  // A second squash, of a history that needs its commits.
  await project.declare(declaring(5, `'new', 'old'`)).generate();
  await project.addMigration(`insert into item (price, stage) values (1, 'old')`);
  await project.addMigration('-- routines:no-transaction\ncreate index concurrently on item (price)');
  await project.migrate([current.url, fresh.url]);
  expect(project.read((await squash({ cwd })).file)).toContain('-- routines:no-transaction');
  const last = await project.declare(declaring(6, `'new', 'old'`)).deploy();
  for (const { url, rows } of [current, fresh, last]) {
    await project.migrate(url);
    expect([
      await rows('select gross, shop.f() from item order by id'),
      (await drift({ cwd, url })).differences,
    ]).toEqual([
      [
        { gross: 20, f: 6 },
        { gross: 5, f: 6 },
      ],
      [],
    ]);
  }
  expect(await project.diagnostics(project.migrate(early.url))).toMatchObject([
    { remedy: expect.stringContaining('0001_squashed_2') },
  ]);
});

test('an object has only its declared grants from the first commit that makes it', async () => {
  const project = Project.of(
    `export const f = fn('f', { returns: t.int4(), grants: [], body: sql«select 1» });`,
  );
  await project.generate();
  await project.addMigration(
    '-- routines:no-transaction\ncreate table a as select f();\n-- routines:target-only\nselect 1 / 0',
  );
  await squash({ cwd: project.cwd });
  const { url, rows, value } = await createDatabase();
  await rows('alter default privileges grant all on functions to shop_app');
  expect(await project.diagnostics(project.migrate(url))).toMatchObject([{ code: 'migration-failed' }]);
  expect(await value(`select has_function_privilege('shop_app', 'f()', 'execute')`)).toBe(false);
});

test('an old file that comes back, or that a database ran in another form, is refused', async () => {
  const project = new Project({
    'migrations/1.sql': 'create table a ()',
    'migrations/2.sql': 'insert into a default values',
  });
  const { url } = await project.deploy();
  await squash({ cwd: project.write({ 'migrations/1.sql': 'create table a (n int4)' }).cwd });
  expect(await project.diagnostics(project.migrate(url))).toMatchObject([{ code: 'migration-edited' }]);
  expect(await project.diagnostics(squash({ cwd: project.cwd }))).toMatchObject([{ code: 'not-found' }]);
  project.write({ 'migrations/2.sql': 'insert into a default values' });
  expect(await project.diagnostics(project.migrate(url))).toMatchObject([
    { code: 'squashed', file: 'migrations/2.sql' },
  ]);
});

test('a history that a baseline cannot reproduce is left alone', async () => {
  const project = new Project({
    'migrations/1.sql': 'create table a as select pg_current_xact_id() as id',
    'migrations/2.sql': 'insert into a select pg_current_xact_id() except table a',
  });
  const before = project.snapshot();
  expect([await project.diagnostics(squash({ cwd: project.cwd })), project.snapshot()]).toMatchObject([
    [{ message: expect.stringContaining('the rows of public.a') }],
    before,
  ]);
});

test.each(['.', 'test/fixtures/format-1'])('the migrations of %s can be squashed', async (folder) => {
  const project = new Project();
  cpSync(`${REPOSITORY}/${folder}/migrations`, project.path('migrations'), { recursive: true });
  const [before, after] = [await createDatabase(), await createDatabase()];
  await project.migrate(before.url);
  expect(await project.cli(['squash'])).toMatchObject({
    code: 0,
    out: expect.stringContaining('_squashed.sql in place of'),
  });
  await project.migrate(after.url);
  expect(await schemaOf(after)).toEqual(await schemaOf(before));
});

test('a new migration sorts after those that a baseline has replaced, so that it never takes one of their names', async () => {
  const project = new Project({
    'migrations/0001_a.sql': 'create table a ()',
    'migrations/29990101000000_by_hand.sql': 'create table b ()',
  });
  await squash({ cwd: project.cwd });
  expect(await project.addMigration('create table c ()')).toBe('migrations/29990101000001_by_hand.sql');
});

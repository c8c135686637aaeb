import { readdirSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import {
  check,
  drift,
  init,
  newMigration,
  pull,
  resolve,
  rollback,
  squash,
  status,
} from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { prefixesAfter } from '../../dist/hosts/naming.js';
import { onCleanup } from '../support/cleanup.js';
import { createDatabase, SERVER } from '../support/database.js';
import { dsl, Project } from '../support/project.js';

// What the real tools make of our files is tested in test/stacks.

const TABLE = 'create table item (id integer primary key, price integer not null);';
const VIEW = `export const priced = view('priced', { query: sql«select id, price from item» });`;
const journal = (...entries: [string, number][]) =>
  JSON.stringify({ version: '7', entries: entries.map(([tag, when], idx) => ({ idx, tag, when })) });

function hosted(host: string, files: Record<string, string>, source = VIEW, config = {}) {
  return new Project({ ...files, 'routines/main.ts': dsl(source) }, { host, ...config });
}

async function testDatabase({ cwd }: Project, url: string | undefined = SERVER) {
  const made = await createTestDatabase({ cwd, url });
  onCleanup(made.close);
  return { ...made, rows: async (sql: string) => [await made.db.query(sql)].flat().at(-1)!.rows };
}

describe('init', () => {
  test.each([
    ['prisma', { 'prisma/schema.prisma': '' }],
    ['drizzle', { 'drizzle.config.ts': '', 'drizzle/0000_a.sql': '', 'supabase/config.toml': '' }],
    ['supabase', { 'drizzle.config.ts': '', 'supabase/migrations/1_a.sql': '' }],
    ['kysely', { 'src/db/migrations/1_a.ts': `import { sql } from 'kysely';` }],
    [
      'kysely',
      { 'src/db/migrations/1_a.ts': 'export function up() {}', 'src/db/migrate.ts': 'new Migrator({})' },
    ],
    [undefined, { 'migrations/1_a.js': 'exports.up = (knex) => {};' }],
  ])('recognises %s', async (host, files) => {
    const { cwd } = new Project(files, null);
    expect((await init({ cwd })).host).toBe(host);
  });

  test.each([
    [`''`, { 'package.json': '{ "dependencies": { "next": "16" } }' }],
    [
      `''`,
      {
        'tsconfig.json': '{ "extends": "./base" } // a comment',
        'base.json': '{ "compilerOptions": { "moduleResolution": "Bundler" } }',
      },
    ],
    [`'.ts'`, { 'tsconfig.json': '{ "compilerOptions": { "rewriteRelativeImportExtensions": true } }' }],
    [`'.ts'`, { 'deno.json': '{}' }],
    [undefined, { 'tsconfig.json': '{ "compilerOptions": { "module": "nodenext" } }' }],
  ])('takes the import extension %s from the project', async (extension, files) => {
    const project = new Project(files, null);
    await init({ cwd: project.cwd });
    expect(/importExtension: (.*),/.exec(project.read('routines.config.ts'))?.[1]).toBe(extension);
  });

  test('can be told that there is no host', async () => {
    const project = new Project({ 'prisma/schema.prisma': '' }, null);
    await project.cli(['init', '--host', 'none']);
    expect(project.read('routines.config.ts')).not.toContain('host');
  });

  test('when skipped, the first error names the setting, unless the tables are in migrations of ours', async () => {
    const project = new Project({
      'prisma/schema.prisma': '',
      'prisma/migrations/1_a/migration.sql': TABLE,
    }).declare(VIEW);
    expect((await project.diagnostics())[0].remedy).toContain(`set host: 'prisma' in routines.config.ts`);
    project.write({ 'migrations/1_own.sql': 'create table other ()' });
    expect((await project.diagnostics())[0].remedy).not.toContain('host');
  });
});

test.each([
  [
    'prisma',
    'db/moves',
    { 'prisma.config.ts': `export default { migrations: { seed: 'x', path: path.join('db', "moves") } }` },
  ],
  [
    'prisma',
    'db/migrations',
    { 'prisma.config.ts': `export default { schema: 'db' }`, 'db/main.prisma': 'datasource db {}' },
  ],
  ['drizzle', 'db/out', { 'drizzle.config.json': '{ "out": "./db/out" }' }],
  ['drizzle', 'drizzle', { 'drizzle.config.ts': `export default {\n// out: 'old',\n url: 'postgres://x' }` }],
  [
    'kysely',
    'db',
    { '.config/kysely.config.ts': `export default { migrations: { migrationFolder: '../db' } }` },
  ],
])('the folder of %s is %s, as its config says', async (host, folder, files) => {
  const { file } = await newMigration({ cwd: hosted(host, files).cwd, name: 'empty' });
  expect(file).toMatch(new RegExp(`^${folder}/\\d+_empty`));
});

test.each([
  ['0009_a', ['0010', '0011']],
  ['20261220120000_a', ['20261220120001', '20261220120002']],
  ['20200101000000_a', ['20261220115958', '20261220115959']],
  ['20261231235959_a', ['20270101000000', '20270101000001']],
  ['1700000000000_a', ['1797767998000', '1797767999000']],
  ['2025-03-04T05-06-07-a', ['2026-12-20T11-59-58', '2026-12-20T11-59-59']],
  ['2026_12_19_a', ['2026_12_20', '2026_12_20z115959']],
  ['2026-12-20z115957-a', ['2026-12-20z115958', '2026-12-20z115959']],
  ['9_a', ['9_a_1', '9_a_2']],
  ['init', ['init_1', 'init_2']],
])('names after %s are in its style, and sort after it', (last, expected) => {
  expect(prefixesAfter(last, 2, Date.UTC(2026, 11, 20, 12))).toEqual(expected);
});

test('commands that would apply or rewrite the history name those of the host', async () => {
  const project = hosted('prisma', { 'prisma/migrations/1_a/migration.sql': TABLE });
  const [cwd, url] = [project.cwd, 'pglite:./db'];
  const refusals = [
    () => project.migrate(url),
    () => rollback({ cwd, url }),
    () => resolve({ cwd, url, action: 'retry' }),
    () => squash({ cwd }),
    () => pull({ cwd, from: 'x.sql' }),
  ];
  const before = project.snapshot();
  for (const refused of refusals)
    expect(await project.diagnostics(refused())).toMatchObject([{ code: 'use-host' }]);
  expect((await project.cli(['migrate'])).err).toContain('Run `prisma migrate deploy`');
  expect(project.snapshot()).toEqual(before);
});

test.each([
  [
    'prisma',
    {
      'prisma/migrations/1_a/migration.sql': TABLE,
      'prisma/migrations/down/1_a.sql': '',
      'prisma/migrations/2_b.sql': '',
    },
    ['down is ignored', '2_b.sql is ignored'],
  ],
  [
    'supabase',
    {
      'supabase/migrations/1_a.sql': TABLE,
      'supabase/migrations/1_b.sql': '',
      'supabase/migrations/c.sql': '',
    },
    ['c.sql is ignored', 'the same number'],
  ],
  [
    'drizzle',
    {
      'drizzle/meta/_journal.json': journal(['z', 5], ['a', 4]),
      'drizzle/z.sql': TABLE,
      'drizzle/a.sql': 'table item',
      'drizzle/b.sql': '',
    },
    ['b.sql is ignored', 'a is no newer than z'],
  ],
])('what %s would pass over gets a warning', async (host, files, messages) => {
  const { warnings } = await hosted(host, files, '').generate();
  expect(warnings).toMatchObject(messages.map((message) => ({ message: expect.stringContaining(message) })));
});

test.each([
  [
    'a computed folder',
    'drizzle',
    { 'drizzle.config.ts': 'export default {\n out: process.env.OUT }' },
    VIEW,
    {},
    { code: 'bad-config', line: 2 },
  ],
  [
    'a conflict in the journal',
    'drizzle',
    { 'drizzle/meta/_journal.json': '{\n<<<<<<< HEAD\n' },
    VIEW,
    {},
    { code: 'bad-migration', line: 2 },
  ],
  [
    'an entry without a file',
    'drizzle',
    { 'drizzle/meta/_journal.json': journal(['gone', 1]) },
    VIEW,
    {},
    { code: 'bad-migration' },
  ],
  [
    'a breakpoint in a body',
    'drizzle',
    {},
    `export const f = fn('f', { returns: t.text(), body: sql«select '--> statement-breakpoint'» });`,
    {},
    { code: 'host-conflict' },
  ],
  [
    'an enum that Prisma would drop',
    'prisma',
    {},
    `export const mood = enumType('mood', ['calm']);`,
    {},
    { code: 'host-conflict', line: 1 },
  ],
  [
    'tables in another schema',
    'prisma',
    {},
    '',
    { url: 'postgres://127.0.0.1/db?schema=shop' },
    { remedy: expect.stringContaining(`searchPath: ['shop']`) },
  ],
  [
    'a commit while objects are down',
    'supabase',
    {
      'supabase/migrations/1_a.sql': `${TABLE}\n-- routines:own view public.priced\ncreate view priced as select id, price from item;`,
      'supabase/migrations/2_b.sql':
        'begin; alter table item drop price; commit; alter table item add price bigint;',
    },
    VIEW,
    {},
    { message: expect.stringContaining('COMMIT') },
  ],
])('%s is refused, and nothing is written', async (_, host, files, source, config, expected) => {
  const project = hosted(host, files, source, config);
  const before = project.snapshot();
  expect(await project.diagnostics()).toMatchObject([expected]);
  expect(project.snapshot()).toEqual(before);
});

test("a host's files may do what its own runner allows", async () => {
  const prisma = hosted('prisma', {
    'prisma/migrations/1_a/migration.sql': `BEGIN; ${TABLE} create type size as enum ('s'); COMMIT; create index concurrently on item (price);`,
    'prisma/migrations/2_b/migration.sql': `alter type size add value 'm'; alter table item add size size default 'm';`,
  });
  const drizzle = hosted('drizzle', {
    'drizzle/20250101000000_a/migration.sql': `-- Current sql file was generated after introspecting the database\n-- Uncomment it\n/*\ncreate table item (id int)\n--> statement-breakpoint alter table item add price int\n*/`,
  });
  for (const project of [prisma, drizzle]) expect((await project.generate()).migrations).toHaveLength(1);
});

test('a merged file that cannot run leaves the folder, and the journal', async () => {
  const base = { 'drizzle/meta/_journal.json': journal(['0000_a', 1]), 'drizzle/0000_a.sql': TABLE };
  const [ours, theirs] = [hosted('drizzle', base), hosted('drizzle', base, VIEW.replace('id, ', ''))];
  await Promise.all([ours.generate({ name: 'ours' }), theirs.generate({ name: 'theirs' })]);
  ours.write({
    ...theirs.snapshot('drizzle'),
    'drizzle/meta/_journal.json': journal(['0000_a', 1], ['0001_theirs', 2], ['0001_ours', 3]),
  });
  expect((await ours.generate({ name: 'both' })).warnings).toMatchObject([{ code: 'branch-conflict' }]);
  expect(JSON.parse(ours.read('drizzle/meta/_journal.json')).entries.map(({ tag }) => tag)).toEqual([
    '0000_a',
    '0001_theirs',
    '0003_both',
  ]);
  expect(Object.keys(ours.snapshot('superseded'))).toEqual([
    'superseded/0001_ours.sql',
    'superseded/down/0001_ours.sql',
  ]);
  expect((await check({ cwd: ours.cwd, strict: true })).notes).toEqual([
    expect.stringContaining('no database was named'),
  ]);
});

test('an edit to a file that the named database has run is reported, under any name of the ledger', async () => {
  const retype = 'prisma/migrations/21000101000000_retype/migration.sql';
  const project = hosted('prisma', { 'prisma/migrations/1_a/migration.sql': TABLE });
  await project.generate();
  const other = hosted('prisma', {
    'prisma/migrations/1_a/migration.sql': TABLE,
    [retype]: 'alter table item alter price type bigint',
  });
  const { url, rows } = await testDatabase(other);
  await rows('create schema books; alter table _prisma_migrations set schema books');
  project.write({ [retype]: other.read(retype) });
  const { err } = await project.cli(['generate'], { DATABASE_URL: url });
  expect(err).toContain('has run it without them');
  expect(project.read(retype)).toMatch(/^begin;\n[^]*take-down[^]*put-back\n\ncommit;\n$/m);
  expect((await status({ cwd: project.cwd, url })).migrations.map(({ state }) => state)).toEqual([
    'applied',
    'pending',
    'edited',
  ]);
  expect(await project.diagnostics(check({ cwd: project.cwd, url, strict: true }))).toContainEqual(
    expect.objectContaining({ code: 'host-ledger', file: retype }),
  );
});

test('an enum that is renamed, replaced and dropped takes down the routines that have it in their signature', async () => {
  const project = hosted(
    'prisma',
    {
      'prisma/migrations/1_a/migration.sql': `create type "Role" as enum ('a', 'b'); create table member (role "Role")`,
    },
    `export const having = fn('having_role', { args: { r: t.named('Role') }, returns: t.int8(), body: sql«select count(*) from member where role = r» });
    export const roles = view('roles', { query: sql«table member» });`,
  );
  await project.generate();
  project.write({
    'prisma/migrations/21000101000000_b/migration.sql': `BEGIN; CREATE TYPE "Role_new" AS ENUM ('a');
      ALTER TABLE "member" ALTER COLUMN "role" TYPE "Role_new" USING ("role"::text::"Role_new");
      ALTER TYPE "Role" RENAME TO "Role_old"; ALTER TYPE "Role_new" RENAME TO "Role"; DROP TYPE "public"."Role_old"; COMMIT;`,
  });
  expect((await project.generate()).migrations).toHaveLength(1);
  expect(
    await (await testDatabase(project)).rows(`select having_role('a') as n, count(*) from roles`),
  ).toEqual([{ n: '0', count: '0' }]);
});

test("a view that goes with its table's CASCADE is a breaking change", async () => {
  const project = hosted('supabase', { 'supabase/migrations/1_a.sql': TABLE });
  await project.generate();
  project.declare('').write({ 'supabase/migrations/21000101000000_b.sql': 'drop table item cascade' });
  expect(await project.diagnostics(project.generate({ failOnBreaking: true }))).toMatchObject([
    { message: 'view public.priced: a hand-written migration drops it' },
  ]);
});

test('a schema that Prisma does not know gets a note', async () => {
  const source = `export const one = fn('app.one', { returns: t.int4(), body: sql«select 1» });`;
  expect((await hosted('prisma', {}, source).generate()).notes[0]).toContain('prisma migrate reset');
  const listed = { 'prisma/schema.prisma': 'datasource db {\n  schemas = ["public", "app"]\n}' };
  expect((await hosted('prisma', listed, source).generate()).notes).toEqual(['Next: prisma migrate deploy']);
});

describe('Supabase', () => {
  const files = {
    'supabase/migrations/20250101000000_profiles.sql': `
      create extension if not exists pg_net with schema extensions;
      create extension if not exists "uuid-ossp";
      create extension citext with schema extensions;
      create table profile (id uuid primary key references auth.users, name citext, code uuid default uuid_generate_v4());
      alter table profile enable row level security;
      alter publication supabase_realtime add table profile;
      insert into storage.buckets (id, name, public) values ('faces', 'faces', true);
      select cron.schedule('nightly', '0 3 * * *', 'select 1');`,
  };
  const source = `
    export const welcome = trigger('welcome', { on: 'auth.users', timing: 'after', events: ['insert'], body: plpgsql«
      insert into public.profile values (new.id, new.raw_user_meta_data ->> 'name');
      perform net.http_post(url := 'https://example.com', body := jsonb_build_object('hash', extensions.digest(new.email, 'sha1')));» });
    export const own = policy('own', { on: 'profile', to: ['authenticated'], using: sql«id = (select auth.uid())» });
    export const faces = policy('faces', { on: 'storage.objects', using: sql«(storage.foldername(name))[1] = auth.jwt() ->> 'sub'» });
    export const names = fn('names', { returns: t.table({ name: t.text() }), body: sql«select name::text from profile», grants: ['authenticated'] });`;

  test('a project generates with no further set-up, and its policies can be tested', async () => {
    const project = hosted('supabase', files, source, { shadow: undefined });
    expect((await project.generate({ strict: true })).migrations).toHaveLength(1);
    const made = await createTestDatabase({ cwd: project.cwd });
    onCleanup(made.close);
    const ids = [1, 2].map((n) => `00000000-0000-0000-0000-00000000000${n}`);
    await made.db.query(
      `insert into auth.users (id, raw_user_meta_data) values ($1, '{"name": "Ann"}'), ($2, '{"name": "Bo"}')`,
      ids,
    );
    const { names } = await project.wrappers();
    const as = (role: string) =>
      names(made.db, {}, { role, settings: { 'request.jwt.claims': JSON.stringify({ sub: ids[1] }) } });
    expect(await as('authenticated')).toEqual([{ name: 'Bo' }]);
    await expect(as('anon')).rejects.toMatchObject({ code: '42501' });
  });

  test('pull and drift start a shadow that has the extensions of the migrations', async () => {
    const project = hosted(
      'supabase',
      { 'supabase/migrations/1_a.sql': `create extension citext; create view v as select 'a'::citext as c;` },
      '',
      { shadow: undefined },
    );
    expect((await pull({ cwd: project.cwd })).adopted).toEqual(['view public.v']);
    expect((await drift({ cwd: project.cwd, url: (await testDatabase(project)).url })).differences).toEqual(
      [],
    );
  });

  test('a setup adds to the stand-in, unless it makes the schema auth itself', async () => {
    const uses = (table: string) =>
      `export const v = view('v', { query: sql«select 1 as n from extra, ${table}» });`;
    const target = { setup: 'setup.sql' };
    await hosted('supabase', { 'setup.sql': 'create table extra ();' }, uses('auth.users'), {
      target,
    }).generate();
    const replaced = hosted(
      'supabase',
      { 'setup.sql': 'create table extra (); create schema auth;' },
      uses('auth.users'),
      { target },
    );
    expect(await replaced.diagnostics()).toMatchObject([{ message: expect.stringContaining('auth.users') }]);
  });
});

describe('Kysely', () => {
  const migration = (body: string) =>
    `import { sql, type Kysely } from 'kysely';\n\nexport async function up(db: Kysely<any>) {\n${body}\n}\n`;
  const first = { 'migrations/001_a.ts': migration(`  await sql.raw('${TABLE}').execute(db);`) };

  test('a migration that uses the rows it gets runs for real, with its values intact', async () => {
    const project = hosted('kysely', {
      'migrations/001_a.ts': migration(`
        await sql\`create table team (id uuid primary key default gen_random_uuid(), tags text[], doc jsonb, logo bytea, at timestamptz);
          create table item (team uuid references team, price int, id int)\`.execute(db);
        const team = await db.insertInto('team').values({ tags: ['a"b', null], doc: { n: "'$1" }, logo: Buffer.from('hi'), at: new Date(5) })
          .returning('id').executeTakeFirstOrThrow();
        await db.insertInto('item').values({ team: team.id }).execute();
        // routines:target-only
        for (const n of [1, 2]) await sql\`select 1 / \${n - n}::int\`.execute(db);`),
      'migrations/helpers.ts': 'export const unused = 1;',
    });
    await project.generate({ strict: true });
    const { rows } = await testDatabase(project);
    expect(
      await rows(
        'select tags, doc, logo::text, extract(ms from at)::int as ms from team join item on team = team.id',
      ),
    ).toEqual([{ tags: ['a"b', null], doc: { n: "'$1" }, logo: '\\x6869', ms: 5 }]);
  });

  test('a change to a module that a migration imports is seen, and camel casing is followed', async () => {
    const project = hosted(
      'kysely',
      {
        'names.ts': `export const name = 'priceList';`,
        'migrations/001_a.mjs': `import { name } from '../names.ts';\nexport default { up: (db) => db.schema.createTable(name).addColumn('id', 'integer').execute() };`,
      },
      `export const v = view('v', { query: sql«table price_list» });`,
      { casing: 'camel' },
    );
    expect((await project.generate()).migrations).toEqual(['migrations/002_add_v.mjs']);
    await check({ cwd: project.cwd });
    project.write({ 'names.ts': `export const name = 'other';` });
    expect(await project.diagnostics()).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('price_list') }),
    );
  });

  test.each([
    [
      'a statement that fails',
      `\n\n  await db.schema.dropTable('nope').execute();`,
      { code: 'migration-failed', line: 6 },
    ],
    ['code that throws', `\n  throw new Error('no');`, { message: 'no', line: 5 }],
    [
      'code that needs rows',
      `  await db.selectFrom('item').selectAll().executeTakeFirstOrThrow();`,
      { code: 'migration-failed' },
    ],
    ['a syntax error', `  await await;`, { code: 'bad-migration', line: 4 }],
    [
      'a retype within a loop of other work',
      `  for (const text of ['alter table item alter price type bigint', 'delete from item']) await sql.raw(text).execute(db);`,
      { code: 'host-conflict', line: 4 },
    ],
  ])('%s is shown at its line', async (_, body, expected) => {
    const project = hosted('kysely', first);
    await project.generate();
    project.write({ 'migrations/003_b.ts': migration(body) });
    expect(await project.diagnostics()).toMatchObject([{ ...expected, file: 'migrations/003_b.ts' }]);
    expect(readdirSync(project.path('migrations'))).toHaveLength(3);
  });

  test.each([
    ['price_list', `new Kysely({ plugins: [new CamelCasePlugin()] })`, 'preserve'],
    ['"priceList"', `new Kysely({ /* new CamelCasePlugin() */ })`, 'camel'],
  ])("a table is %s, as the project's own Migrator would have it", async (table, kysely, casing) => {
    const files = {
      'migrations/001_a.ts': migration(
        `await db.schema.createTable('priceList').addColumn('id', 'integer').execute();`,
      ),
      'scripts/migrate.ts': `import { db } from '../lib/db.js'; new Migrator({ db });`,
      'lib/db.ts': `export const db = ${kysely};`,
    };
    const project = hosted('kysely', files, `export const v = view('v', { query: sql«table ${table}» });`, {
      casing,
      checks: { 'camel-case': 'off' },
    });
    expect((await project.generate()).migrations).toHaveLength(1);
  });

  test('sections go between the statements of up(), and are written afresh when it changes', async () => {
    const project = hosted('kysely', first);
    await project.generate();
    const file = 'migrations/003_b.ts';
    const source = `export const up = async (k) => {
  await k.deleteFrom('item').execute(); // stays
  // About the next.
  await k.schema.alterTable('item').alterColumn('price', (c) => c.setDataType('bigint')).execute();
  await k.insertInto('item').values({ id: 1, price: 2 }).execute();
};\n`;
    await project.write({ [file]: source }).generate();
    const outline = () =>
      project.read(file).match(/stays|About|routines:(?:begin|end) \S+|alterTable|insertInto|import .*/g);
    const sections = [
      'routines:begin take-down',
      'routines:end take-down',
      'About',
      'alterTable',
      'routines:begin put-back',
      'routines:end put-back',
      'insertInto',
    ];
    expect(outline()).toEqual([`import { sql } from 'kysely';`, 'stays', ...sections]);
    expect((await project.generateAfresh()).files).toEqual([]);
    const again = `  await k.schema.alterTable('item').alterColumn('id', (c) => c.setDataType('bigint')).execute();\n};`;
    await project.write({ [file]: project.read(file).replace(/\};\n$/, again) }).generate();
    expect(outline()).toHaveLength(14);
    expect(await (await testDatabase(project)).rows('table priced')).toEqual([{ id: '1', price: '2' }]);
  });
});

test('without a host, check compares the files with the ledger only if asked to', async () => {
  const { project, url } = await Project.of(VIEW, TABLE).deploy();
  project.write({ 'migrations/0001_tables.sql': `${TABLE} -- edited` });
  expect((await project.cli(['check'], { DATABASE_URL: (await createDatabase()).url })).out).not.toContain(
    'ledger',
  );
  expect(await project.diagnostics(check({ cwd: project.cwd, url }))).toMatchObject([
    { code: 'migration-edited' },
  ]);
});

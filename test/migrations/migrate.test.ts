import { Buffer } from 'node:buffer';
import { describe, expect, test } from '@jest/globals';
import { resolve, rollback, status } from 'pg-routines/commands';
import {
  clientOn,
  createDatabase,
  createRole,
  failureOf,
  runOn,
  SERVER,
  until,
} from '../support/database.js';
import { Project } from '../support/project.js';

async function setUp(migrations: Record<string, string | Uint8Array>) {
  const project = new Project({}, null);
  const add = (files) =>
    project.write(
      Object.fromEntries(Object.entries(files).map(([name, sql]) => [`migrations/${name}.sql`, sql])),
    );
  add(migrations);
  const database = await createDatabase();
  const options = { cwd: project.cwd, url: database.url };
  return {
    ...database,
    project,
    add,
    options,
    migrate: async (more = {}) => (await project.migrate(database.url, more)).databases[0],
    refusal: (more = {}) => project.diagnostics(project.migrate(database.url, more)),
    states: async () => (await status(options)).migrations.map(({ name, state }) => `${name} ${state}`),
    tables: async () =>
      (await database.rows(`select tablename from pg_tables where schemaname = 'public' order by 1`)).map(
        ({ tablename }) => tablename,
      ),
  };
}

test('each file is one transaction, and a failure shows its line and keeps the files before it', async () => {
  const { refusal, states, tables } = await setUp({
    1: 'create table a ()',
    2: 'create table b ();\ninsert into b\n  values (nope)',
    3: 'create table c ()',
  });
  expect(await refusal()).toMatchObject([
    { code: 'migration-failed', file: 'migrations/2.sql', line: 3, at: 'nope)' },
  ]);
  expect([await tables(), await states()]).toEqual([['a'], ['1 applied', '2 pending', '3 pending']]);
});

test('a role that a grant needs is made in an embedded database, and asked for on a server', async () => {
  const { project, refusal } = await setUp({ 1: 'create table a (); grant select on a to never_made' });
  expect(await refusal()).toMatchObject([{ remedy: expect.stringContaining('Create the role') }]);
  expect((await project.migrate('pglite:./db')).databases[0].applied).toEqual(['1']);
});

test('a dry run and status change nothing, not even by making a ledger', async () => {
  const { migrate, states, value } = await setUp({ 1: 'create table a ()' });
  expect([(await migrate({ dryRun: true })).applied, await states()]).toEqual([['1'], ['1 pending']]);
  expect(await value(`select to_regnamespace('routines_ledger')`)).toBeNull();
});

test('one file with LF, CRLF, a BOM or UTF-16 has one checksum and one result', async () => {
  const text = `create table a as select 'é\nb' as s;\n`;
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const { migrate, add, value, refusal } = await setUp({ 1: utf16 });
  await migrate();
  expect(await value('table a')).toBe('é\nb');
  for (const saved of [
    text,
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    Buffer.from(utf16).swap16(),
    utf16.subarray(2),
  ]) {
    add({ 1: saved });
    expect((await migrate()).applied).toEqual([]);
  }
  add({ 1: Buffer.from(text, 'latin1') });
  expect(await refusal()).toMatchObject([{ code: 'bad-migration', remedy: 'Save it as UTF-8.' }]);
});

test("pg_dump's output applies, and what it does to its session does not reach the next file", async () => {
  const dump = `\\restrict abc123\nSELECT pg_catalog.set_config('search_path', '', false);\nCREATE TABLE public.a (s text);
CREATE FUNCTION public.f() RETURNS integer LANGUAGE sql BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END;
COPY public.a (s) FROM stdin;\nit's; a line\n\\N\n\\.\n\n\\unrestrict abc123\n`;
  const { migrate, rows } = await setUp({ 1: dump, 2: 'create table b as select s, f() from a' });
  await migrate();
  expect(await rows('table b')).toEqual([
    { s: "it's; a line", f: 1 },
    { s: null, f: 1 },
  ]);
});

test('a file may be wrapped in its own transaction, but may not commit midway; and then nothing at all is applied', async () => {
  const wrapped = `begin isolation level serializable; savepoint s; rollback to s; create table a as select current_setting('transaction_isolation'); commit;`;
  const { refusal, add, migrate, tables, value } = await setUp({
    1: wrapped,
    2: 'create table b ();\ncommit;\ncreate table c ();',
  });
  expect([await refusal(), await tables()]).toMatchObject([
    [{ code: 'bad-migration', line: 2, remedy: expect.stringContaining('no-transaction') }],
    [],
  ]);
  add({ 2: '-- routines:no-transaction\ncreate table b ();\ncommit;\nbegin; create table c (); commit;' });
  await migrate();
  expect([await tables(), await value('table a')]).toEqual([['a', 'b', 'c'], 'serializable']);
});

test('an edited or a missing file is refused by name; a database that is ahead is left alone', async () => {
  const { migrate, add, refusal, states } = await setUp({ 1: 'select 1', 2: 'select 2', 3: 'select 3' });
  await migrate();
  add({ 3: null });
  expect([await migrate(), await states()]).toMatchObject([
    { applied: [], ahead: ['3'] },
    ['1 applied', '2 applied', '3 ahead'],
  ]);
  add({ 1: null, 2: 'select 22', 3: 'select 3', 4: 'select 4' });
  expect(await refusal()).toMatchObject([
    { code: 'migration-edited', message: '2 has been edited since it was applied' },
    { code: 'migration-missing', message: '1 was applied, but there is no such file' },
  ]);
});

test('a file that is merged late is applied, unless it changes an object that a later one changed', async () => {
  const define = (n: number) => `create or replace function f() returns int4 language sql as 'select ${n}'`;
  const { migrate, add, refusal, value } = await setUp({ '001': define(1), '004': define(4) });
  await migrate();
  add({ '002': 'create table late ()' });
  expect((await migrate()).applied).toEqual(['002']);
  add({ '003': define(3) });
  expect([await refusal(), await value('select f()')]).toMatchObject([
    [{ code: 'out-of-order', message: expect.stringContaining('both change public.f') }],
    4,
  ]);
  expect((await migrate({ allowOutOfOrder: true })).applied).toEqual(['003']);
});

describe('a no-transaction file', () => {
  const INDEXING = `-- routines:no-transaction\nset search_path = app;\ncreate table done_once ();\ncreate unique index concurrently one on a (n);\ncreate table after ();`;
  const TWICE = 'create schema app; create table app.a as select 1 as n union all select 1';

  test('that fails records how far it got, says how to recover, and goes on from there', async () => {
    const { refusal, rows, options, migrate, states, value } = await setUp({
      1: TWICE,
      2: INDEXING,
      3: 'select 3',
    });
    expect(await refusal()).toMatchObject([
      {
        code: 'migration-failed',
        line: 4,
        notes: expect.arrayContaining([expect.stringContaining('statement 3 of 4')]),
      },
    ]);
    expect(await refusal()).toMatchObject([
      {
        code: 'unfinished-migration',
        notes: [expect.stringContaining('drop index concurrently app.one')],
        remedy: expect.stringContaining('routines resolve'),
      },
    ]);
    expect(await states()).toEqual(['1 applied', '2 unfinished', '3 pending']);

    await rows('drop index app.one; truncate app.a');
    await resolve({ ...options, action: 'retry' });
    expect((await migrate()).applied).toEqual(['2', '3']);
    expect(
      await value(
        `select indisvalid and to_regclass('app.after') is not null from pg_index where indexrelid = 'app.one'::regclass`,
      ),
    ).toBe(true);
  });

  test('can skip the one statement that stopped it, and be undone without a transaction', async () => {
    const { refusal, options, migrate, add, value } = await setUp({ 1: TWICE, 2: INDEXING });
    await refusal();
    for (let n = 0; n < 2; n++) await resolve({ ...options, action: 'skip' });
    await migrate();
    add({ 'down/2': '-- routines:no-transaction\ndrop index concurrently app.one; drop table app.after' });
    expect((await rollback(options)).undone).toBe('2');
    expect(await value(`select to_regclass('app.one')`)).toBeNull();
  });

  test('is not resumed by position once its finished statements have been edited', async () => {
    const { refusal, options, add, project } = await setUp({ 1: TWICE, 2: INDEXING });
    await refusal();
    add({ 2: INDEXING.replace('set search', 'delete from app.a; set search') });
    expect(await project.diagnostics(resolve({ ...options, action: 'retry' }))).toMatchObject([
      { code: 'migration-edited' },
    ]);
  });

  test('is not blocked by its own deploy, even from rewriting the ledger', async () => {
    const { migrate } = await setUp({
      1: 'set transaction isolation level serializable; select 1',
      2: '-- routines:no-transaction\nvacuum full routines_ledger.head, routines_ledger.migrations',
    });
    expect((await migrate()).applied).toEqual(['1', '2']);
  });

  test('runs each statement once although its deploy loses the lock to another', async () => {
    const { migrate, rows, url, value, states } = await setUp({
      1: '-- routines:no-transaction\ninsert into gate values (1); insert into gate values (2)',
    });
    await rows('create table gate (n int4)');
    const holder = await clientOn(url);
    await holder.query('begin; lock gate');
    const waiting = (n: number) =>
      until(() =>
        value(`select count(*) = ${n} from pg_locks where relation = 'gate'::regclass and not granted`),
      );
    const first = migrate({ lockTimeout: 0 }).catch((error) => error.diagnostics[0].code);
    await waiting(1);
    await rows(
      `select pg_terminate_backend(pid) from pg_locks l join pg_database d on d.oid = l.database where locktype = 'advisory' and datname = current_database()`,
    );
    const second = migrate({ lockTimeout: 0 }).catch((error) => error.diagnostics[0].code);
    await waiting(2).then(() => holder.query('commit'));
    expect(await Promise.all([first, second])).toContain('connection-failed');
    expect([await rows('select n from gate order by n'), await states()]).toEqual([
      [{ n: 1 }, { n: 2 }],
      ['1 applied'],
    ]);
  });

  test('builds an index concurrently while a second deploy waits', async () => {
    const { url, migrate, rows, value } = await setUp({
      1: '-- routines:no-transaction\ncreate index concurrently on a (n)',
    });
    await rows('create table a (n int4)');
    const writer = await clientOn(url);
    await writer.query('begin; insert into a values (1)');
    const first = migrate();
    await until(() =>
      value(
        `select count(*) > 0 from pg_stat_activity where query like 'create index%' and wait_event_type = 'Lock' and datname = current_database()`,
      ),
    );
    const second = migrate({ onEvent: ({ kind }) => kind === 'waiting' && writer.query('commit') });
    expect([(await first).applied, (await second).applied]).toEqual([['1'], []]);
  });
});

describe('behind a long transaction', () => {
  async function blocked() {
    const setup = await setUp({ 1: 'alter table busy add n int4' });
    await setup.rows('create table busy ()');
    const holder = await clientOn(`${setup.url}?application_name=report`);
    await holder.query(`begin; select 'a secret' from busy`);
    return { ...setup, holder };
  }

  test('a deploy gives up after its retries, and says who is blocking', async () => {
    const [{ code, message, notes }] = await (await blocked()).refusal({ lockTimeout: 600, lockRetries: 1 });
    expect([code, message]).toEqual(['lock-timeout', expect.stringContaining('in 2 attempts')]);
    expect(notes).toEqual([
      expect.stringMatching(
        /^Blocked by process \d+ \(user \w+, report, idle in transaction.*select '\?' from busy$/,
      ),
    ]);
  });

  test('other traffic gets through between the attempts, and the deploy succeeds once the way is clear', async () => {
    const { migrate, holder, rows } = await blocked();
    let traffic;
    const onEvent = ({ kind }) =>
      void (
        kind === 'blocked' &&
        (traffic ??= rows('select count(*) from busy').then(() => holder.query('commit')))
      );
    expect((await migrate({ lockTimeout: 50, onEvent })).applied).toEqual(['1']);
    expect((await traffic).command).toBe('COMMIT');
  });
});

test('a statement timeout ends a slow file', async () => {
  const { refusal } = await setUp({ 1: 'select pg_sleep(600)' });
  expect(await refusal({ statementTimeout: 200 })).toMatchObject([
    { message: expect.stringContaining('57014'), remedy: expect.stringContaining('--statement-timeout') },
  ]);
});

test('rollback undoes the file that was applied last, wholly or not at all', async () => {
  const { migrate, add, options, project, states, tables } = await setUp({
    1: 'create table a ()',
    2: 'create table b ()',
    'down/2': 'drop table b; select nope',
  });
  await migrate();
  expect([await project.diagnostics(rollback(options)), await tables()]).toMatchObject([
    [{ file: 'migrations/down/2.sql' }],
    ['a', 'b'],
  ]);
  add({ 'down/2': 'drop table b' });
  expect([
    (await rollback({ ...options, dryRun: true })).undone,
    (await rollback(options)).undone,
    await states(),
  ]).toEqual(['2', '2', ['1 applied', '2 pending']]);
  expect(await project.diagnostics(rollback(options))).toMatchObject([{ code: 'no-undo' }]);
});

test('several databases each get a result, and one that fails does not stop the others', async () => {
  const { project, url, rows } = await setUp({ 1: 'select 1', 2: 'create table a ()' });
  const others = [await createDatabase(), await createDatabase()];
  await rows('create table a ()');
  const { report } = await failureOf(
    project.migrate([url, ...others.map((other) => other.url)], { concurrency: 2 }),
  );
  expect(report.databases.map(({ applied, diagnostics }) => [applied, diagnostics.length])).toEqual([
    [['1'], 1],
    [['1', '2'], 0],
    [['1', '2'], 0],
  ]);
});

test('an owner who is no superuser can deploy, rebuild and roll back', async () => {
  const [owner, app] = [await createRole(`login password 'pw'`), await createRole()];
  const { name, url } = await createDatabase();
  await runOn(SERVER, `alter database ${name} owner to ${owner}`);
  const theirs = url.replace(/\/\/[^@]*@/, `//${owner}:pw@`);
  const declaring = (
    type: string,
  ) => `export const f = fn('app.f', { returns: t.${type}(), grants: ['${app}'], security: 'definer', body: sql«select 1» });
    export const v = view('v', { query: sql«select app.f()» });`;
  const project = Project.of('');
  for (const type of ['int4', 'int8']) await project.declare(declaring(type)).generate();
  expect((await project.migrate(theirs)).databases[0].applied).toHaveLength(2);
  await rollback({ cwd: project.cwd, url: theirs });
  expect(await runOn(theirs, 'table v')).toEqual([{ f: 1 }]);
});

test("a file's warnings and notices are shown, but not that something was skipped", async () => {
  const { project, url } = await setUp({
    1: `drop table if exists nope; do $$ begin raise warning 'mind the %', 'gap'; end $$`,
    2: `-- routines:no-transaction\ndo $$ begin commit; raise notice 'halfway'; end $$`,
  });
  expect(await project.cli(['migrate', '--url', url])).toMatchObject({
    code: 0,
    err: '1: WARNING: mind the gap\n2: NOTICE: halfway\n',
  });
});

test('every file that is reported as applied has waited for the disk, though a later one fails', async () => {
  const { refusal, rows } = await setUp({
    1: `create table seen (setting text);
      create function see() returns trigger language plpgsql as $$ begin insert into public.seen values (current_setting('synchronous_commit')); return new; end $$;
      create trigger see before insert on routines_ledger.migrations for each row execute function see()`,
    2: 'set synchronous_commit = off',
    3: 'select nope',
  });
  await refusal();
  expect(await rows('table seen')).toEqual([{ setting: 'on' }, { setting: 'on' }]);
});

test("the server's limits on a transaction do not end the lock of a long no-transaction file", async () => {
  const { migrate, rows, name } = await setUp({
    1: `-- routines:no-transaction\n${'select pg_sleep(0.1);'.repeat(15)}`,
  });
  const limits = await rows(
    `select name from pg_settings where name ~ '^(idle_in_transaction_session|transaction)_timeout$'`,
  );
  for (const limit of limits) await rows(`alter database ${name} set ${limit.name} = 1000`);
  expect((await migrate()).applied).toEqual(['1']);
});

test('one database has one history, whatever the search_path', async () => {
  const { project, url, rows, add } = await setUp({ 1: 'create table item (id int4)' });
  const on = (path: string) => `${url}?options=-c%20search_path%3D${path}`;
  await rows('create schema a; create schema b');
  await project.migrate(on('a'));
  for (const command of [
    () => project.migrate(on('b')),
    () => project.migrate(url),
    () => status({ cwd: project.cwd, url: on('b,public') }),
  ])
    expect(await project.diagnostics(command())).toMatchObject([
      { code: 'other-schema', notes: [expect.stringContaining('one history')] },
    ]);

  // A table that a migration has moved is no sign of another search_path.
  add({ 2: 'alter table item set schema b' });
  expect((await project.migrate(on('a,public'))).databases[0].applied).toEqual(['2']);
  expect((await project.migrate(on('a'))).databases[0].applied).toEqual([]);
});

test('what lies among the migrations and is not run, or would mislead, is named', async () => {
  const { project, url, options } = await setUp({
    1: 'create table a ()',
    2: 'create table b ();\n-- migrate:down\ndrop table b;',
    'down/1': 'drop table a',
    'down/3': 'drop table c',
    '4_init/migration': 'create table d ()',
  });
  project.write({
    'migrations/5.ts': 'export const up = 1',
    'migrations/README.md': '',
    'migrations/meta/notes.json': '{}',
  });
  const named = ({ warnings }) =>
    warnings.map((each) => project.brief(each)).map(({ code, file }) => `${code} ${file}`);
  const expected = [
    'ignored-file migrations/4_init',
    'ignored-file migrations/5.ts',
    'ignored-file migrations/down/3.sql',
    'suspect-migration migrations/2.sql',
  ];
  expect([named(await status(options)), named(await project.migrate(url))]).toEqual([expected, expected]);
  expect((await project.cli(['migrate', '--url', url])).err).toContain(
    '5.ts is ignored: only .sql files are migrations',
  );
});

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import postgres from 'postgres';
import { drift, status } from 'pg-routines/commands';
import { RoutinesDialect } from 'pg-routines/kysely';
import { onCleanup } from '../support/cleanup.js';
import { freePort, startCluster, UNPRIVILEGED } from '../support/cluster.js';
import { collect, createDatabase, failureOf, poolOn, runOn, until } from '../support/database.js';
import { Project } from '../support/project.js';

const [PGBOUNCER, OPENSSL] = ['pgbouncer', 'openssl'].map((program) =>
  [...process.env.PATH!.split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path)),
);

let cluster;
let project: Project;
let api;

beforeAll(async () => {
  cluster = await startCluster();
  onCleanup(() => cluster.stop());
  project = Project.of(
    `export const r = rowType('r', { n: t.int4(), day: t.date() });
    export const echo = fn('echo', { args: { rows: t.table(r) }, returns: t.table(r), volatility: 'stable', body: sql«select * from unnest(rows)» });
    export const last = procedure('last', { args: { rows: t.table(r) }, out: { day: t.date(), rest: t.cursor(r) }, body: plpgsql«
      begin day := rows[cardinality(rows)].day; open rest for select * from unnest(rows) limit 1; end» });
    export const commits = procedure('commits', { args: { rows: t.table(r) }, out: { day: t.date() }, body: plpgsql«begin commit; day := rows[1].day; end» });
    export const commitsAll = procedure('commits_all', { args: { rows: t.table(r) }, body: plpgsql«begin commit; perform rows; end» });
    export const who = fn('who', { returns: t.text(), body: sql«select current_user || ' ' || current_setting('search_path')» });
    export const nap = fn('nap', { body: sql«select pg_sleep(600)» });`,
    'create table a (n int4)',
  ).write({ 'migrations/0002.sql': '-- routines:no-transaction\ncreate index concurrently on a (n)' });
  await project.generate();
  api = await project.wrappers();
});

async function expectWrappersWork(url: string) {
  const pool = poolOn(url);
  const calls = [pool, new Kysely({ dialect: new PostgresDialect({ pool }) })].flatMap((db) =>
    [1, 2, 200, 300].map(async (length) => {
      const rows = Array.from({ length }, (_, n) => ({ n: n + length, day: '2024-03-10' }));
      expect(await api.echo(db, { rows })).toEqual(rows);
      expect(await collect(api.echo.stream(db, { rows }, { size: 50 }))).toEqual(rows);
      expect(await api.last(db, { rows })).toEqual({ day: '2024-03-10', rest: rows.slice(0, 1) });
    }),
  );
  await Promise.all(calls);
  expect(await failureOf(api.nap(pool, {}, { timeout: 200 }))).toMatchObject({ code: 'timeout' });
}

async function pooledDatabase(mode: string, size = 3) {
  const { name, url: direct } = await createDatabase(cluster.url);
  const [port, config] = [await freePort(), join(cluster.folder, 'pgbouncer.ini')];
  writeFileSync(
    config,
    `[databases]\n* = host=127.0.0.1 port=${cluster.port} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = any\npool_mode = ${mode}\ndefault_pool_size = ${size}\nserver_round_robin = 1\n`,
  );
  const bouncer = spawn(PGBOUNCER!, [config], { ...UNPRIVILEGED, stdio: 'ignore' });
  onCleanup(() => bouncer.kill('SIGKILL') && once(bouncer, 'exit'));
  const url = `postgres://postgres@127.0.0.1:${port}/${name}`;
  await until(() => runOn(url, 'select 1').catch(() => false));
  return { url, direct };
}

/** What each of the pooler's sessions has kept. */
async function leftovers(url: string) {
  const query = `select pg_sleep(0.2), current_setting('search_path') as path, current_setting('pg_routines.result', true) as result,
    (select count(*) from pg_cursors) + (select count(*) from pg_prepared_statements) as held`;
  const sessions = await Promise.all([1, 2, 3].map(() => runOn(url, query)));
  return sessions
    .flat()
    .filter(({ path, result, held }) => path !== '"$user", public' || result || held !== '0');
}

(PGBOUNCER ? describe : describe.skip)(
  `through PgBouncer${PGBOUNCER ? '' : ' (skipped: it is not installed)'}`,
  () => {
    test('in transaction mode, migrations and wrappers work', async () => {
      const { url } = await pooledDatabase('transaction');
      const results = await Promise.all([1, 2, 3, 4, 5].map(() => project.migrate(url)));
      expect(results.flatMap(({ databases }) => databases[0].applied)).toHaveLength(3);
      expect(await runOn(url, `select from pg_locks where locktype = 'advisory'`)).toEqual([]);
      await expectWrappersWork(url);

      const pool = poolOn(url);
      const rows = Array.from({ length: 100 }, (_, n) => ({ n, day: '2024-03-10' }));
      const [theirs, ours] = [PostgresDialect, RoutinesDialect].map(
        (Dialect) => new Kysely({ dialect: new Dialect({ pool }) }),
      );
      const calls = Array.from({ length: 20 }, async () => {
        for (const db of [pool, ours]) expect(await api.commits(db, { rows })).toEqual({ day: '2024-03-10' });
        expect(await api.commitsAll(theirs, { rows })).toBeUndefined();
      });
      await Promise.all(calls);
      expect(await leftovers(url)).toEqual([]);
    });

    test('in transaction mode, no call is prepared', async () => {
      const { url } = await pooledDatabase('transaction');
      await project.migrate(url);
      const sql = postgres(url);
      onCleanup(() => sql.end());
      for (const db of [poolOn(url), sql])
        for (let n = 0; n < 10; n++) expect(await api.who(db)).toBe('postgres "$user", public');
      const ours = `select pg_sleep(0.2), (select count(*)::int from pg_prepared_statements where statement ~ '"[w]ho"') as n`;
      const sessions = await Promise.all([1, 2, 3].map(() => runOn(url, ours)));
      expect(sessions.map(([{ n }]) => n)).toEqual([0, 0, 0]);
    });

    test("a call's role and settings reach no other client", async () => {
      const { url } = await pooledDatabase('transaction');
      await project.migrate(url);
      const pool = poolOn(url);
      const calls = Array.from({ length: 40 }, async (_, n) => {
        const options = n % 2 ? { role: 'pg_monitor', settings: { search_path: `s${n}` } } : {};
        expect(await api.who(pool, {}, options)).toBe(
          n % 2 ? `pg_monitor s${n}` : 'postgres "$user", public',
        );
      });
      await Promise.all(calls);
      const committing = api.commitsAll(pool, { rows: [] }, { settings: { search_path: 'x' } });
      await expect(committing).rejects.toMatchObject({ name: 'InputError' });
      expect(await leftovers(url)).toEqual([]);
    });

    const withSession = (statement: string) =>
      new Project(
        {
          'migrations/1.sql': `create schema app; set search_path = app; prepare p as select 1; declare c cursor with hold for select 1;
          create function app.wander() returns text language sql as $$ select set_config('search_path', 'app', false) $$`,
          'migrations/2.sql': `-- routines:no-transaction\n${statement};\ncreate table a (n int4); create index concurrently on a (n)`,
        },
        null,
      );

    test.each([
      'set search_path = app',
      `select set_config('search_path', 'app', false)`,
      'do $$ begin set search_path = app; end $$',
      'create temporary table t ()',
    ])(
      'in transaction mode, a no-transaction file with `%s` is refused before anything runs',
      async (statement) => {
        const [{ url, direct }, files] = [await pooledDatabase('transaction'), withSession(statement)];
        expect(await files.diagnostics(files.migrate(url))).toMatchObject([
          { code: 'bad-migration', file: 'migrations/2.sql', line: 2 },
        ]);
        expect(await runOn(direct, `select to_regnamespace('app') as app`)).toEqual([{ app: null }]);
      },
    );

    test('in transaction mode, nothing that a file does to its session reaches another client', async () => {
      const { url } = await pooledDatabase('transaction');
      await withSession('select app.wander()').migrate(url);
      expect(await leftovers(url)).toEqual([]);
    });

    test('in session mode, a no-transaction file keeps its settings', async () => {
      const { url, direct } = await pooledDatabase('session', 5);
      await withSession('set search_path = app').migrate(url);
      expect(await runOn(direct, `select schemaname from pg_indexes where tablename = 'a'`)).toEqual([
        { schemaname: 'app' },
      ]);
    });
  },
);

test('read-only wrappers, status and drift work on a streaming replica', async () => {
  const standby = await cluster.standby();
  onCleanup(() => standby.stop());
  await project.migrate(cluster.url);
  const options = { cwd: project.cwd, url: standby.url };
  await until(async () => (await status(options)).migrations.every(({ state }) => state === 'applied'));
  expect(await runOn(standby.url, 'select pg_is_in_recovery()')).toEqual([{ pg_is_in_recovery: true }]);
  await expectWrappersWork(standby.url);
  expect((await drift(options)).differences).toEqual([]);
});

(OPENSSL ? test : test.skip)(
  `a managed database works: TLS only, a password, and no superuser${OPENSSL ? '' : ' (skipped: openssl is not installed)'}`,
  async () => {
    const managed = await startCluster();
    onCleanup(() => managed.stop());
    await runOn(managed.url, `create role owner login password 'p@ss'`);
    await runOn(managed.url, 'create database app owner owner');
    const certificate = managed.requireTls();
    const plain = `postgres://owner:p%40ss@localhost:${managed.port}/app`;
    const url = `${plain}?sslmode=verify-full&sslrootcert=${encodeURIComponent(certificate)}`;

    for (const [refused, cause] of [
      [plain, /no encryption/],
      [`${plain}?sslmode=verify-full`, /self.signed/],
    ])
      expect(await project.diagnostics(project.migrate(refused))).toMatchObject([
        { message: expect.stringMatching(cause) },
      ]);
    expect((await project.migrate(url)).databases[0].applied).toHaveLength(3);
    expect((await drift({ cwd: project.cwd, url: `${plain}?sslmode=no-verify` })).differences).toEqual([]);
    await expectWrappersWork(url);
    expect(await runOn(url, `select from pg_stat_activity where wait_event = 'PgSleep'`)).toEqual([]);
  },
);

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import { drift, status } from 'pg-routines/commands';
import { onCleanup } from './support/cleanup.js';
import { freePort, startCluster, UNPRIVILEGED } from './support/cluster.js';
import { collect, createDatabase, failureOf, poolOn, runOn, until } from './support/database.js';
import { Project } from './support/project.js';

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

(PGBOUNCER ? test : test.skip)(
  `migrations and wrappers work through PgBouncer in transaction mode${PGBOUNCER ? '' : ' (skipped: pgbouncer is not installed)'}`,
  async () => {
    const { name } = await createDatabase(cluster.url);
    const [port, config] = [await freePort(), join(cluster.folder, 'pgbouncer.ini')];
    writeFileSync(
      config,
      `[databases]\n* = host=127.0.0.1 port=${cluster.port} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n`,
    );
    const bouncer = spawn(PGBOUNCER!, [config], { ...UNPRIVILEGED, stdio: 'ignore' });
    onCleanup(() => bouncer.kill('SIGKILL') && once(bouncer, 'exit'));
    const url = `postgres://postgres@127.0.0.1:${port}/${name}`;
    await until(() => runOn(url, 'select 1').catch(() => false));

    const results = await Promise.all([1, 2, 3, 4, 5].map(() => project.migrate(url)));
    expect(results.flatMap(({ databases }) => databases[0].applied)).toHaveLength(3);
    expect(await runOn(url, `select from pg_locks where locktype = 'advisory'`)).toEqual([]);
    await expectWrappersWork(url);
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

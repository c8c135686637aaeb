import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { generate } from 'pg-routines/commands';
import { CLI, IMPORTS, node, race, report, reportRatio, REPOSITORY, write } from './support.js';

async function againstNodePgMigrate(bench) {
  const files = Array.from({ length: 1000 }, (_, i) => [
    `migrations/${1700000000000 + i}_step.sql`,
    `create table t${i} (id integer primary key);\n`,
  ]);
  const cwd = bench.project(Object.fromEntries(files));
  const urls = {};
  const theirs =
    (name, ...flags) =>
    () =>
      node(
        cwd,
        [
          join(REPOSITORY, 'node_modules/node-pg-migrate/bin/node-pg-migrate.js'),
          'up',
          '--no-verbose',
          ...flags,
        ],
        { DATABASE_URL: urls[name] },
      );
  const contenders = {
    ours: () => node(cwd, [CLI, 'migrate', '--url', urls.ours]),
    perFile: theirs('perFile', '--no-single-transaction'),
    single: theirs('single'),
  };
  const applying = await race(contenders, {
    rounds: 5,
    before: async (name) => (urls[name] = await bench.database()),
  });
  const idle = await race(contenders, { rounds: 11 });
  reportRatio('1,000 migrations: ours / node-pg-migrate, a commit a file', applying.ours, applying.perFile, {
    atMost: 1,
  });
  reportRatio('  / node-pg-migrate with one commit for all, its default', applying.ours, applying.single, {
    atMost: 1,
  });
  reportRatio('Nothing to do: ours / node-pg-migrate', idle.ours, idle.single, { atMost: 1 });
}

/** Each version is a safe change from the last: in turn a new body, a new first column, a new defaulted argument, and a new last column. */
function version(n) {
  const upTo = (offset) => Array.from({ length: Math.floor((n + offset) / 4) }, (_, i) => i);
  const columns = [
    ...upTo(2)
      .reverse()
      .map((i) => `early${i}: t.int4().nullable()`),
    'id: t.int4(), name: t.text()',
    ...upTo(0).map((i) => `late${i}: t.text().nullable()`),
  ];
  const args = ['rows: t.table(entry)', ...upTo(1).map((i) => `extra${i}: t.int4().default(0)`)];
  return `export const entry = rowType('entry', { ${columns} });
    export const echo = fn('echo', { args: { ${args} }, returns: t.table(entry), volatility: 'stable', body: sql\`select * from unnest(rows) -- ${upTo(3).length}\` });
    export const keep = procedure('keep', { args: { rows: t.table(entry) }, out: { kept: t.int4() }, body: plpgsql\`
      begin insert into kept select min(e.id) from echo(rows) e; kept := cardinality(rows); end\` });`;
}

async function underLoad(bench) {
  const { cwd, url, api } = await bench.deploy(version(0), 'create unlogged table kept (id int4)');
  const pool = new pg.Pool({ connectionString: url });
  const failures = [];
  let [calls, isDeploying] = [0, true];
  const callers = [3, 3, 200, 200].map(async (length) => {
    const rows = Array.from({ length }, (_, id) => ({ id, name: `n${id}` }));
    while (isDeploying) {
      await api
        .echo(pool, { rows })
        .then((result) => assert.deepEqual(result, rows))
        .catch((error) => failures.push(error));
      await api
        .keep(pool, { rows })
        .then((result) => assert.deepEqual(result, { kept: length }))
        .catch((error) => failures.push(error));
      calls += 2;
    }
  });
  const deploys = Number(process.env.DEPLOYS ?? 24);
  write(cwd, { 'routines.config.ts': `export default { shadow: { url: '${bench.server.url}' } };` });
  for (let n = 1; n <= deploys; n++) {
    write(cwd, { 'routines/main.ts': IMPORTS + version(n) });
    assert.equal((await generate({ cwd, failOnBreaking: true })).migrations.length, 1);
    await node(cwd, [CLI, 'migrate', '--url', url]);
    await sleep(100);
  }
  isDeploying = false;
  await Promise.all(callers).finally(() => pool.end());
  report(`Failed calls of the first wrappers during ${deploys} safe deploys`, failures.length, {
    atMost: 0,
    unit: '',
    detail: `of ${calls}`,
  });
  for (const message of new Set(
    failures.map((error) => `${error.code} ${error.cause?.routine} ${error.message}`),
  ))
    console.log(`    ${message}`);
}

export default async function run(bench) {
  await againstNodePgMigrate(bench);
  await underLoad(bench);
}

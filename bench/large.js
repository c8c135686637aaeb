import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { dev } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { EDITED, largeFiles } from './large-project.js';
import { CLI, node, PEAK_MEMORY, race, report, reportRatio, write } from './support.js';

/** A project of a real one's size, against `psql` loading its migrations. The commands' times include starting the process. */

async function commands(bench, cwd, psql, edit) {
  let peak = 0;
  const routines = async (command, written) => {
    const { stdout, stderr } = await node(cwd, ['--import', PEAK_MEMORY, CLI, command, '--json']);
    assert.equal(JSON.parse(stdout).migrations.length, written);
    peak = Math.max(peak, Number(stderr));
  };
  const cold = () => (rmSync(join(cwd, 'node_modules/.cache'), { recursive: true }), routines('check', 0));
  const ms = await race({ cold, psql, edit: () => (edit(), routines('generate', 1)) }, { rounds: 3 });
  reportRatio('check with no cache / psql', ms.cold, ms.psql, { atMost: 6 });
  reportRatio('generate after one edit / psql', ms.edit, ms.psql, { atMost: 1 });
  report('Peak memory', peak / 1e6, { atMost: 1200, unit: ' MB' });
}

async function saves(cwd, psql, edit) {
  let answer = () => {};
  const server = await dev({ cwd, port: 0, onUpdate: ({ changed }) => changed.length > 0 && answer() });
  const ms = await race(
    { psql, save: () => new Promise((resolve) => ((answer = resolve), edit())) },
    { rounds: 3 },
  );
  await server.close();
  reportRatio('A save in dev / psql', ms.save, ms.psql, { atMost: 0.15 });
}

async function resets(name, options, write) {
  const { db, reset, close } = await createTestDatabase(options);
  const ms = await race({
    fresh: async () => (await createTestDatabase(options)).close(),
    reset: () => db.query(write).then(reset),
  });
  await close();
  reportRatio(`${name}: a new test database / reset()`, ms.fresh, ms.reset, { atLeast: 10 });
}

export default async function run(bench) {
  const cwd = bench.project(largeFiles());
  await node(cwd, [CLI, 'generate']);
  const baseline = readdirSync(join(cwd, 'migrations'))
    .filter((name) => name.endsWith('.sql'))
    .map((name) => join(cwd, 'migrations', name));
  const lines = baseline.reduce((sum, file) => sum + readFileSync(file, 'utf8').split('\n').length, 0);
  console.log(`  The baseline has ${lines.toLocaleString('en')} lines.`);
  const psql = async () =>
    promisify(execFile)('psql', [
      '-qX',
      '-v',
      'ON_ERROR_STOP=1',
      ...baseline.flatMap((file) => ['-f', file]),
      await bench.database(),
    ]);
  let edits = 0;
  const edit = () => write(cwd, { [EDITED]: largeFiles(++edits)[EDITED] });

  await commands(bench, cwd, psql, edit);
  await saves(cwd, psql, edit);
  const { url } = bench.server;
  const customer = `insert into billing.customer (id, name) values (1, 'Bakery')`;
  await resets('The example, embedded', {}, customer);
  await resets('The example, on a server', { url }, customer);
  await resets('The large project, on a server', { cwd, url }, `insert into t0 (code) values ('a')`);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { onCleanup } from '../support/cleanup.js';
import { startCluster } from '../support/cluster.js';
import { createDatabase, runOn, until } from '../support/database.js';
import { CLI, Project } from '../support/project.js';

const FILES = 24;

/** Each file writes two rows with a pause between, so that half a file, or a file run twice, would show. Every sixth is marked no-transaction. */
function pairs() {
  const file = (n: number) => `${n % 6 === 5 ? '-- routines:no-transaction\nbegin;' : ''}
    insert into halves values (${n}, 1); select pg_sleep(0.03); insert into halves values (${n}, 2);${n % 6 === 5 ? 'commit; select 1' : ''}`;
  const files = Array.from({ length: FILES }, (_, n) => [`migrations/${100 + n}.sql`, file(n)]);
  return new Project(
    { 'migrations/099.sql': 'create table halves (file int4, half int4)', ...Object.fromEntries(files) },
    null,
  );
}

function deploy(project: Project, url: string) {
  const child = spawn(process.execPath, [CLI, 'migrate', '--url', url], { cwd: project.cwd });
  let out = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (out += chunk));
  return {
    child,
    applied: () => out.match(/^Applied/gm)?.length ?? 0,
    done: once(child, 'close').then(([code]) => ({ code, out })),
  };
}

async function expectWhole(url: string, files: number | undefined = undefined) {
  const [{ broken, present, recorded }] = await runOn(
    url,
    `select
    (select count(*)::int from (select from halves group by file having count(*) <> 2 or sum(half) <> 3) q) as broken,
    (select count(distinct file)::int from halves) as present,
    (select count(*)::int - 1 from routines_ledger.migrations where state = 'applied' or steps_done > 0) as recorded`,
  );
  expect({ broken, present }).toEqual({ broken: 0, present: files ?? recorded });
}

test('eight first deploys at once apply each file once, and all succeed', async () => {
  const [project, { url }] = [pairs(), await createDatabase()];
  const deploys = Array.from({ length: 8 }, () => deploy(project, url));
  const results = await Promise.all(deploys.map(({ done }) => done));
  expect(results.filter(({ code }) => code !== 0)).toEqual([]);
  expect(deploys.reduce((sum, { applied }) => sum + applied(), 0)).toBe(FILES + 1);
  await expectWhole(url, FILES);
});

test('eight deploys that are killed at varied points leave whole files, and one more finishes the job', async () => {
  const [project, { url }] = [pairs(), await createDatabase()];
  const delays = fc.sample(fc.nat(60), { seed: 8, numRuns: 8 });
  await Promise.all(
    delays.map(async (delay) => {
      const { child, applied, done } = deploy(project, url);
      await until(() => applied() > 0 || child.exitCode !== null);
      await sleep(delay);
      child.kill('SIGKILL');
      await done;
      await expectWhole(url);
    }),
  );
  expect((await deploy(project, url).done).code).toBe(0);
  await expectWhole(url, FILES);
});

test('a lost connection and a crash of the server are reported without a stack trace, and running again finishes the job', async () => {
  const cluster = await startCluster();
  onCleanup(() => cluster.stop());
  const project = pairs();
  const cutOff = () =>
    runOn(
      cluster.url,
      `select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'pg-routines'`,
    );
  for (const mishap of [cutOff, () => cluster.crashAndRestart(), cutOff]) {
    const { applied, done } = deploy(project, cluster.url);
    await until(() => applied() >= 3);
    await mishap();
    expect(await done).toEqual({
      code: 1,
      out: expect.stringMatching(/^(?![^]*\n\s+at )[^]*connection-failed/),
    });
    await expectWhole(cluster.url);
  }
  expect((await deploy(project, cluster.url).done).code).toBe(0);
  await expectWhole(cluster.url, FILES);
});

import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dev, migrate } from 'pg-routines/commands';
import { CLI, node, PEAK_MEMORY, race, report, reportRatio, REPOSITORY, write } from './support.js';
import { syntheticFiles } from './synthetic.js';

/** A generated project, and commands to run in it. All times include starting the process. */
async function prepare(bench, count, extraFiles = {}) {
  const cwd = bench.project({ ...syntheticFiles(count), ...extraFiles });
  const project = { cwd, peak: 0, edits: 0 };
  project.generate = async (written) => {
    const { stdout, stderr } = await node(cwd, ['--import', PEAK_MEMORY, CLI, 'generate', '--json']);
    assert.equal(JSON.parse(stdout).migrations.length, written);
    project.peak = Math.max(project.peak, Number(stderr));
  };
  project.edit = () => {
    write(cwd, {
      'routines/m0.ts': syntheticFiles(Math.min(count, 25), { edit: ++project.edits })['routines/m0.ts'],
    });
    return project.generate(1);
  };
  await project.generate(1);
  return project;
}

async function againstKanel(bench, project) {
  const { cwd } = project;
  const url = await bench.database();
  await migrate({ cwd, url });
  write(cwd, {
    'kanel.config.cjs': `const { makeKyselyHook } = require('kanel-kysely');
      module.exports = { connection: '${url}', schemas: ['public'], outputPath: 'kanel', preDeleteOutputFolder: true, preRenderHooks: [makeKyselyHook()] };`,
  });
  const kanel = () =>
    node(cwd, [join(REPOSITORY, 'node_modules/kanel/bin/kanel'), '--config', 'kanel.config.cjs']);
  const ms = await race({ edit: project.edit, unchanged: () => project.generate(0), kanel }, { rounds: 5 });
  assert.match(readFileSync(join(cwd, 'kanel/public/f499.ts'), 'utf8'), /since/);
  reportRatio('500 routines: generate after one edit / kanel', ms.edit, ms.kanel, { atMost: 1.5 });
  reportRatio('  with nothing changed / kanel', ms.unchanged, ms.kanel, { atMost: 0.25 });
}

async function scaling(bench, project) {
  const history = Object.fromEntries(
    Array.from({ length: 1000 }, (_, i) => [
      `migrations/1${String(i).padStart(3, '0')}.sql`,
      `alter table t${i % 20} alter amount set default ${i}`,
    ]),
  );
  const [large, old] = [await prepare(bench, 5000), await prepare(bench, 500, history)];
  const ms = await race({ small: project.edit, large: large.edit, old: old.edit }, { rounds: 3 });
  reportRatio('After one edit: 5,000 routines / 500', ms.large, ms.small, { atMost: 12 });
  reportRatio('  500 with 1,000 more migrations / without', ms.old, ms.small);
  report('Peak memory with 500 routines', project.peak / 1e6, { atMost: 1000, unit: ' MB' });
  report('  with 5,000', large.peak / 1e6, { atMost: 1000, unit: ' MB' });
}

async function typeChecking(bench, project) {
  const checking = ({ cwd }) => {
    write(cwd, {
      'service.ts': `import pg from 'pg'; import { f0 } from './generated/index.js'; export const rows = await f0(new pg.Pool(), { wanted: [{ id: 1 }] });`,
      'tsconfig.json': JSON.stringify({
        compilerOptions: { strict: true, module: 'nodenext', noEmit: true, skipLibCheck: true },
        files: ['service.ts'],
      }),
    });
    return () => node(cwd, [join(REPOSITORY, 'node_modules/typescript/bin/tsc')]);
  };
  const ms = await race({ many: checking(project), few: checking(await prepare(bench, 5)) }, { rounds: 3 });
  reportRatio('tsc on a service that calls one routine: of 500 / of 5', ms.many, ms.few, { atMost: 2 });
}

async function dailyLoop(bench) {
  const copy = () => {
    const cwd = bench.project({});
    for (const folder of ['routines', 'migrations', 'generated'])
      cpSync(join(REPOSITORY, folder), join(cwd, folder), { recursive: true });
    return cwd;
  };
  const [watched, plain] = [copy(), copy()];
  const source = readFileSync(join(plain, 'routines/billing.ts'), 'utf8');
  let edits = 0;
  const edit = (cwd) =>
    write(cwd, {
      'routines/billing.ts': source.replace('(1 - discount)', `(1 - discount + 0 * ${++edits})`),
    });
  let answer = () => {};
  const server = await dev({
    cwd: watched,
    port: 0,
    onUpdate: ({ changed }) => changed.length > 0 && answer(),
  });
  const ms = await race({
    dev: () => new Promise((resolve) => ((answer = resolve), edit(watched))),
    generate: () => (edit(plain), node(plain, [CLI, 'generate'])),
  });
  await server.close();
  reportRatio('The example: a save answered by dev / generate', ms.dev, ms.generate, { atMost: 0.2 });
}

export default async function run(bench) {
  const project = await prepare(bench, 500);
  await againstKanel(bench, project);
  await typeChecking(bench, project);
  await dailyLoop(bench);
  await scaling(bench, project);
}

import { execSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { node, race, reportRatio, REPOSITORY, write } from './support.js';

const RELEASE = '9e20f8b';

/** The first release is built from git, and both work on its example. */
export default async function run(bench) {
  const old = join(bench.folder, 'release');
  mkdirSync(old);
  execSync(`git archive ${RELEASE} | tar -x -C "${old}"`, { cwd: REPOSITORY });
  symlinkSync(join(REPOSITORY, 'node_modules'), join(old, 'node_modules'));
  await node(old, ['node_modules/typescript/bin/tsc']);
  const source = readFileSync(join(old, 'routines/billing.ts'), 'utf8');
  let edits = 0;
  function editing(tool) {
    const cwd = bench.project({});
    rmSync(join(cwd, 'node_modules/pg-routines'));
    symlinkSync(tool, join(cwd, 'node_modules/pg-routines'));
    for (const folder of ['routines', 'migrations', 'generated'])
      cpSync(join(old, folder), join(cwd, folder), { recursive: true });
    return () => {
      write(cwd, {
        'routines/billing.ts': source.replace('(1 - discount)', `(1 - discount + 0 * ${++edits})`),
      });
      return node(cwd, [join(tool, 'dist/cli.js'), 'generate']);
    };
  }
  const ms = await race({ before: editing(old), now: editing(REPOSITORY) });
  reportRatio(`The example, generate after an edit: commit ${RELEASE} / now`, ms.before, ms.now, {
    atLeast: 1.6,
  });
}

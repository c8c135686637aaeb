import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SOURCE, TABLE } from './sets.js';
import { REPOSITORY } from './support.js';

const STACKS = join(REPOSITORY, 'test/stacks');

/** The other clients are installed with the tests that use them, so the races are run from there. */
export default async function run(bench) {
  if (!existsSync(join(STACKS, 'node_modules'))) execFileSync('npm', ['ci'], { cwd: STACKS });
  const { url, wrappers, cwd } = await bench.deploy(SOURCE, TABLE);
  for (const program of [process.execPath, join(STACKS, 'node_modules/bun/bin/bun.exe')])
    execFileSync(program, [join(STACKS, 'bench.js'), url, wrappers, join(cwd, 'migrations')], {
      stdio: 'inherit',
    });
}

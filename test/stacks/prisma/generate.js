/** Runs after an install. Prisma writes its client as TypeScript, which Node cannot load from node_modules. */

import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';

const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
execFileSync(process.execPath, ['node_modules/prisma/build/index.js', 'generate'], { env });
buildSync({
  entryPoints: ['node_modules/.prisma-client/client.ts'],
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  outfile: 'node_modules/.prisma-client/bundle.mjs',
});

import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import pg from 'pg';
import { generate, migrate } from 'pg-routines/commands';

export const REPOSITORY = fileURLToPath(new URL('..', import.meta.url));
export const CLI = join(REPOSITORY, 'dist/cli.js');
export const IMPORTS = `import { fn, plpgsql, procedure, rowType, sql, t, view, writableView } from 'pg-routines';\n`;

/** For `--import`: prints the process's peak memory as it exits. */
export const PEAK_MEMORY = `data:text/javascript,import { peakMemory } from '${new URL('peak-memory.js', import.meta.url)}'; process.on('exit', () => console.error(peakMemory()))`;

export * from './race.js';

export function write(cwd, files) {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), content);
  }
}

export const node = (cwd, args, env = {}) =>
  promisify(execFile)(process.execPath, args, { cwd, env: { ...process.env, ...env }, maxBuffer: 2 ** 28 });

/** What the benchmarks share: a server, and a folder to work in. */
export class Bench {
  #databases = 0;

  constructor(server, folder) {
    Object.assign(this, { server, folder });
  }

  async database() {
    const name = `bench_${++this.#databases}`;
    const admin = await connect(this.server.url);
    await admin.query(`create database ${name}`).finally(() => admin.end());
    return this.server.url.replace(/postgres$/, name);
  }

  project(files) {
    const cwd = realpathSync(mkdtempSync(join(this.folder, 'project-')));
    write(cwd, {
      'package.json': '{ "type": "module" }',
      'routines.config.ts': 'export default {};',
      'node_modules/.keep': '',
      ...files,
    });
    symlinkSync(REPOSITORY, join(cwd, 'node_modules/pg-routines'));
    for (const name of ['kysely', 'pg', '@types', 'kanel', 'kanel-kysely'])
      symlinkSync(join(REPOSITORY, 'node_modules', name), join(cwd, 'node_modules', name));
    return cwd;
  }

  async deploy(source, tables = '') {
    const [cwd, url] = [
      this.project({ 'routines/main.ts': IMPORTS + source, 'migrations/0001.sql': tables }),
      await this.database(),
    ];
    await generate({ cwd });
    await migrate({ cwd, url });
    const wrappers = join(cwd, 'wrappers.js');
    await build({
      entryPoints: [join(cwd, 'generated/index.ts')],
      bundle: true,
      packages: 'external',
      format: 'esm',
      outfile: wrappers,
    });
    return { cwd, url, wrappers, api: await import(wrappers) };
  }
}

export async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  return client;
}

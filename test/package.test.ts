import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from '@jest/globals';
import { createDatabase } from './support/database.js';
import { node, Project, REPOSITORY, temporaryFolder } from './support/project.js';

test.each([
  [
    'pg-routines',
    'atomic defineConfig domain enumType fn materializedView plpgsql policy procedure rowOf rowType sql t tableOf trigger view writableView',
  ],
  [
    'pg-routines/runtime',
    'CancelledError InputError ResultError RoutineError ServerError adapt materializedView procedure rowFunction setFunction valueFunction',
  ],
  ['pg-routines/kysely', 'RoutinesDialect'],
  [
    'pg-routines/commands',
    'CommandError check coverage describe dev drift generate init migrate newMigration pull resolve rollback squash status',
  ],
  ['pg-routines/testing', 'conformanceChecks createTestDatabase'],
])('%s exports exactly what it promises', async (entry, names) => {
  expect(
    Object.keys(await import(entry))
      .sort()
      .join(' '),
  ).toBe(names);
});

/** The packages and the folders of dist/ that a command loads, by V8's own record. */
async function loadedBy(project: Project, args: string[]) {
  const coverage = project.path('coverage');
  const result = await node(args, project.cwd, { NODE_V8_COVERAGE: coverage });
  expect(result).toMatchObject({ code: 0, err: '' });
  const urls = Object.values(project.snapshot('coverage')).flatMap((json) =>
    JSON.parse(json).result.map(({ url }) => url),
  );
  rmSync(coverage, { recursive: true });
  return new Set(
    urls.flatMap(
      (url) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1] ?? /dist\/\w+/.exec(url)?.[0] ?? [],
    ),
  );
}

const bundle = (project: Project, entry: string, options = {}) =>
  build({
    absWorkingDir: project.cwd,
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    outfile: 'out.js',
    ...options,
  });

const TWO = `
  export const usedRow = rowType('used_row', { n: t.int4() });
  export const idleRow = rowType('idle_row', { n: t.int4() });
  export const used = fn('used_fn', { returns: t.row(usedRow), body: sql«select 1» });
  export const idle = fn('idle_fn', { returns: t.row(idleRow), body: sql«select 1» });`;

test('importing wrappers loads only the runtime, and a bundler drops those that are not used', async () => {
  const project = Project.of(TWO).write({
    'service.ts': `import { used } from './generated/index.js'; console.log(typeof used);`,
  });
  await project.generate();
  await bundle(project, 'service.ts');
  expect(project.read('out.js').match(/(?:used|idle)_\w+/g)).toEqual(['used_row', 'used_fn']);
  expect([...(await loadedBy(project, ['out.js']))]).toEqual(['dist/runtime']);
});

test('a service that does not use Kysely bundles none of it, and one that does needs no package beside its bundle', async () => {
  const { project, url } = await Project.of(
    `export const size = fn('size', { args: { rows: t.table({ n: t.int4() }) }, returns: t.int4(), body: sql«select cardinality(rows)» });`,
  ).deploy();
  const bundled = async (contents: string) => {
    const options = {
      bundle: true,
      minify: true,
      platform: 'node',
      write: false,
      logLevel: 'silent',
    } as const;
    const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: project.cwd } });
    return outputFiles[0].text;
  };
  const alone = await bundled(`export { size } from './generated/index.js';`);
  expect([alone.includes('SelectQueryNode'), alone.length < 90_000]).toEqual([false, true]);

  const elsewhere = join(temporaryFolder(), 'service.cjs');
  writeFileSync(
    elsewhere,
    await bundled(`import { Kysely, PostgresDialect, sql } from 'kysely'; import pg from 'pg'; import { size } from './generated/index.js';
      const pool = new pg.Pool({ connectionString: '${url}' }), db = new Kysely({ dialect: new PostgresDialect({ pool }) });
      const query = db.selectNoFrom((eb) => eb.lit(1).as('n'));
      Promise.all([size(pool, { rows: query }), size(pool, { rows: sql\`select \${1}::int as n\` }), size(db, { rows: sql\`\${query}\` })])
        .then(console.log).finally(() => db.destroy());`),
  );
  expect(await node([elsewhere], dirname(elsewhere))).toMatchObject({ out: '[ 1, 1, 1 ]\n', err: '' });
});

test('migrate loads no declaration, compiler or shadow', async () => {
  const project = Project.of(`throw new Error('declarations are not for deploys');`, 'select 1');
  const loaded = await loadedBy(project, [
    join(REPOSITORY, 'dist/cli.js'),
    'migrate',
    '--url',
    (await createDatabase()).url,
  ]);
  expect(loaded).toContain('dist/migrations');
  expect(
    [...loaded].filter((name) =>
      /ts-morph|typescript|pglite|libpg|kysely|dist\/(?:generate|check|codegen|catalog)/.test(name),
    ),
  ).toEqual([]);
});

test('the packed package takes an empty folder from init to a call, in an embedded database and from CommonJS on a server', async () => {
  const project = new Project({ 'package.json': '{}' }, null);
  const installed = project.path('node_modules/pg-routines');
  rmSync(installed);
  mkdirSync(installed);
  const [{ filename }] = JSON.parse(
    execFileSync('npm', ['pack', '--json', '--ignore-scripts', '--pack-destination', project.cwd], {
      cwd: REPOSITORY,
      encoding: 'utf8',
    }).replace(/^[^[]*/, ''),
  );
  execFileSync('tar', ['-xzf', project.path(filename), '-C', installed, '--strip-components=1']);
  // Only what the manifest names is there to be found.
  for (const name of Object.keys(
    JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8')).dependencies,
  )) {
    mkdirSync(dirname(join(installed, 'node_modules', name)), { recursive: true });
    symlinkSync(join(REPOSITORY, 'node_modules', name), join(installed, 'node_modules', name));
  }

  const { url } = await createDatabase();
  const routines = (...args: string[]) => node([join(installed, 'dist/cli.js'), ...args], project.cwd);
  for (const args of [
    ['init'],
    ['generate'],
    ['check'],
    ['migrate', '--url', 'pglite:./db'],
    ['migrate', '--url', url],
    ['new', 'add things'],
  ]) {
    expect({ args, ...(await routines(...args)) }).toMatchObject({ args, code: 0, err: '' });
  }
  expect((await routines('status', '--url', 'pglite:./db')).out).toContain('1 applied, 1 pending');
  expect((await routines('init')).out).toContain('already set up');

  project.write({
    'service.ts': `import pg from 'pg'; import { greet } from './generated/index.js';
      const pool = new pg.Pool({ connectionString: '${url}' });
      greet(pool, { people: [{ name: 'Ada' }] }).then(console.log).finally(() => pool.end());`,
  });
  expect(await project.typeErrors(['service.ts'], { verbatimModuleSyntax: false, types: ['node'] })).toBe('');
  await bundle(project, 'service.ts', { format: 'cjs' });
  expect((await node(['out.js'], project.cwd)).out).toBe("[ { message: 'Hello, Ada' } ]\n");
});

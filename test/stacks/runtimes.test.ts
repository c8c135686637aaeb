import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { init } from 'pg-routines/commands';
import { createDatabase, SERVER } from '../support/database.js';
import { dsl, Project, REPOSITORY } from '../support/project.js';
import { BUN, DENO, installed, link, NODE_24, run, STACKS } from './tools.js';

const SOURCE = `import type { Note } from '@/note';
  export const mood = enumType('mood', ['calm', 'glad']);
  export const line = rowType('line', { n: t.int8(), mood: t.named(mood), at: t.timestamptz(), data: t.bytea(), note: t.jsonb<Note>() });
  export const echo = fn('echo', { args: { lines: t.table(line) }, returns: t.table(line), body: sql«select * from unnest(lines)» });`;

/** One row goes as JSON, and a hundred in binary. */
const CALLS = `const lines = Array.from({ length: 100 }, (_, i) => ({ n: BigInt(i), mood: 'glad' as const, at: new Date(i), data: new Uint8Array([i]), note: { text: 'é' } }));
  const [few, many] = [await echo(db, { lines: lines.slice(0, 1) }), await echo(db, { lines })];
  const answer = [few.length, many.length, many[99].n, many[99].at.getTime(), many[99].data[0], many[99].note.text].join(' ');`;
const ANSWER = '1 100 99 99 99 é';

async function deployed(project: Project) {
  await init({ cwd: project.cwd });
  const config = project.read('routines.config.ts').replace('});', `shadow: { url: '${SERVER}' } });`);
  project.write({
    'routines.config.ts': config,
    'routines/greetings.ts': null,
    'routines/main.ts': dsl(SOURCE),
    'lib/note.ts': 'export interface Note { text: string }',
  });
  await project.generate();
  const { url } = await createDatabase();
  await project.migrate(url);
  return url;
}

const PATHS = { '@/*': ['./lib/*'] };

test.each([
  ["Node's type stripping", NODE_24, []],
  [
    'Deno',
    DENO,
    [
      'run',
      '--allow-env',
      '--allow-read',
      '--allow-net=127.0.0.1',
      '--cached-only',
      '--no-config',
      '--node-modules-dir=manual',
    ],
  ],
  ['Bun', BUN, ['--no-install']],
])('generated code runs under %s', async (_, program, args) => {
  if (!existsSync(program)) throw new Error(`${program} is not installed on this platform`);
  const compilerOptions = {
    module: 'nodenext',
    rewriteRelativeImportExtensions: true,
    erasableSyntaxOnly: true,
    paths: PATHS,
  };
  const project = new Project({ 'tsconfig.json': JSON.stringify({ compilerOptions }) }, null);
  const url = await deployed(project);
  project.write({
    'main.ts': `import pg from 'pg'; import { echo } from './generated/index.ts';
      const db = new pg.Pool({ connectionString: '${url}' }); ${CALLS} console.log(answer); await db.end();`,
  });
  expect(
    await run(program, [...args, 'main.ts'], project.cwd, { DENO_DIR: project.path('node_modules/.deno') }),
  ).toBe(`${ANSWER}\n`);
});

test.each(['calls', 'context', 'many', 'procedures', 'sets', 'streams', 'faults'])(
  "Bun's SQL passes the conformance suite, run by Bun: %s",
  async (name) => {
    const args = [
      'test',
      '--timeout=60000',
      '--preload=./test/support/cleanup.ts',
      `./test/runtime/conformance/${name}.test.ts`,
      '-t',
      "Bun's",
    ];
    expect(await run(BUN, args, REPOSITORY, { TEST_CLIENTS: join(STACKS, 'bun-clients.ts') })).toMatch(
      /^ *[1-9]\d* pass$/m,
    );
  },
  300_000,
);

test('generated code builds under next build, which type-checks it and renders a page with it', async () => {
  const project = new Project(
    {
      'package.json': '{ "dependencies": { "next": "16" } }',
      'tsconfig.json': JSON.stringify({ compilerOptions: { strict: true, target: 'es2022', paths: PATHS } }),
      // The packages are links that lead out of the project.
      'next.config.mjs': `export default { turbopack: { root: '/' } };`,
    },
    null,
  );
  project.write({ 'node_modules/@types': null });
  link(project, ['next', 'react', 'react-dom', '@types/react']);
  for (const name of ['typescript', '@types/node', '@types/pg'])
    symlinkSync(join(REPOSITORY, 'node_modules', name), project.path(`node_modules/${name}`));
  const url = await deployed(project);
  project.write({
    'app/layout.tsx':
      'export default function Layout({ children }: { children: React.ReactNode }) { return <html><body>{children}</body></html>; }',
    'app/page.tsx': `import pg from 'pg'; import { echo } from '../generated';
      export default async function Page() { const db = new pg.Pool({ connectionString: '${url}' }); ${CALLS} await db.end(); return <p>{answer}</p>; }`,
  });
  await run(process.execPath, [installed('next/dist/bin/next'), 'build'], project.cwd);
  expect(project.read('.next/server/app/index.html')).toContain(ANSWER);
}, 240_000);

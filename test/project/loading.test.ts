import { symlinkSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { check } from 'pg-routines/commands';
import { dsl, Project } from '../support/project.js';

const TOUCH = `const touch = (table: string) => trigger('touch', { on: table, timing: 'before', events: ['update'], body: plpgsql«new.n := 1;» });`;
const TABLES = 'create table a (n int4); create table b (n int4)';

const warningsOf = async (project: Project) =>
  (await project.generate()).warnings
    .map((each) => project.brief(each))
    .map(({ code, file, at }) => [code, file, at]);

test('declarations count inside exported arrays and objects, and each only once', async () => {
  const { api, pool, rows, project } = await Project.of(
    `${TOUCH}
    const counter = (table: string) => fn('count_' + table, { returns: t.int8(), body: sql«select count(*) from #{sql.id(table)}» });
    export const touches = ['a', 'b'].map(touch);
    export const counters = [counter('a')];
    export const one = fn('one', { returns: t.int4(), body: sql«select 1» });
    export const stats = { b: { size: counter('b') }, again: [one] };`,
    TABLES,
  ).deploy();
  expect(await rows('select tgrelid::regclass::text as table from pg_trigger order by 1')).toEqual([
    { table: 'a' },
    { table: 'b' },
  ]);
  expect(Object.keys(api).sort()).toEqual(['countA', 'one', 'statsBSize']);
  expect([await api.countA(pool), await api.statsBSize(pool)]).toEqual([0n, 0n]);
  expect(await project.typeErrors()).toBe('');
});

test('a list that depends on the environment is looked at again on each run', async () => {
  const project = Project.of(
    `${TOUCH} export const touches = process.env.TOUCHED!.split(',').map(touch);`,
    TABLES,
  );
  expect((await project.cli(['generate'], { TOUCHED: 'a' })).code).toBe(0);
  expect((await project.cli(['check'], { TOUCHED: 'a,b' })).err).toContain('out-of-date');
});

test.each([
  [`const touches = ['a'].map(touch);`, 'touches'],
  [`['a'].forEach((table) => touch(table));`, `['a']`],
  [`for (const table of ['a']) touch(table);`, 'touch(table)'],
  [`const all = { a: touch('a') };`, 'all'],
])('a declaration that is made and then dropped is named: %s', async (source, at) => {
  expect(await warningsOf(Project.of(`${TOUCH}\n${source}`, TABLES))).toEqual([
    ['not-exported', 'routines/main.ts', expect.stringContaining(at)],
  ]);
});

test('files among the declarations that are not read are named, unless a declaration uses them', async () => {
  const creating = 'create function f() returns int4 language sql return 1';
  const project = Project.of(`export const used = './used.sql'; export const late = Promise.resolve([]);`);
  await project.generate();
  project.write({
    'routines/x.sql': creating,
    'routines/used.sql': creating,
    'routines/query.sql': 'select 1',
    'routines/plain.js': dsl(''),
    'routines/README.md': creating,
    'routines.config.mjs': 'export default {}',
    'migrations/1.ts': '',
  });
  expect((await warningsOf(project)).map(([code, file]) => `${code} ${file}`).sort()).toEqual([
    'ignored-file migrations/1.ts',
    'ignored-file routines.config.mjs',
    'ignored-file routines/plain.js',
    'ignored-file routines/x.sql',
    'not-exported routines/main.ts',
  ]);
});

test('a link to a file of declarations that is gone stops the run, where it would drop them', async () => {
  const project = Project.of('');
  symlinkSync(project.path('gone.ts'), project.path('routines/shared.ts'));
  expect(await project.diagnostics()).toMatchObject([
    { code: 'file-system', message: expect.stringContaining('shared.ts') },
  ]);
});

test('`checks` makes an error, a warning or nothing of a finding', async () => {
  const source = `export const f = fn('f', { args: { idle: t.int4() }, body: plpgsql«begin perform nope; end» });`;
  const lenient = Project.of(source, '', { checks: { 'unused-argument': 'off', 'broken-body': 'warning' } });
  expect((await warningsOf(lenient)).map(([code]) => code)).toEqual(['broken-body']);
  const strict = Project.of(source, '', { checks: { 'unused-argument': 'error', 'broken-body': 'off' } });
  expect(await strict.diagnostics(check({ cwd: strict.cwd }))).toMatchObject([
    { code: 'unused-argument', severity: 'error' },
  ]);
  expect(await Project.of('', '', { checks: { 'unused-arguments': 'off' } }).diagnostics()).toMatchObject([
    { code: 'bad-config', remedy: 'Did you mean "unused-argument"?' },
  ]);
});

test('.env files are layered and expanded, and a dollar that names nothing stays', async () => {
  const project = new Project(
    {
      '.env':
        'URL=postgres://${WHO}@$HOST/${DB}\nDB=base\nHOST=h\nSECRET=pa$sword\\$HOST\nPORT=${NOPE:-${ALSO:-5}}\nLOOP=${LOOP}\nMODE=none',
      '.env.local': 'DB=local',
      '.env.staging': 'MODE=staging\nDB=staging',
      '.env.production': 'MODE=production',
      'routines.config.ts': `const { URL, SECRET, PORT, LOOP, MODE } = process.env; console.log(URL, SECRET, PORT, LOOP, MODE); export default {};`,
    },
    null,
  );
  const { out } = await project.cli(['new', 'x'], { WHO: 'me', NODE_ENV: 'staging' });
  expect(out.split('\n')[0]).toBe('postgres://me@h/local pa$sword$HOST 5 ${LOOP} staging');
});

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { dev, type DevOptions } from 'pg-routines/commands';
import { onCleanup } from '../support/cleanup.js';
import { createDatabase, poolOn, runOn, until } from '../support/database.js';
import { CLI, Project } from '../support/project.js';

const declaring = (body: string, labels = `'a'`, args = '') => `
  export const kind = enumType('kind', [${labels}]);
  export const f = fn('f', { args: { ${args} }, returns: t.text(), body: sql«${body}» });`;

async function watch(project: Project, options: DevOptions = {}) {
  const updates = [];
  const server = await dev({
    cwd: project.cwd,
    port: 0,
    onUpdate: (update) => updates.push(update),
    ...options,
  });
  onCleanup(() => server.close());
  const after = async (change: () => unknown, isAnswer: (update) => boolean) => {
    updates.length = 0;
    await change();
    return until(() => updates.find(isAnswer));
  };
  return {
    server,
    after,
    value: async (sql: string) => Object.values((await runOn(options.url ?? server.url, sql))[0])[0],
    fails: (change: () => unknown, code: string) =>
      after(change, ({ diagnostics }) => diagnostics[0]?.code === code),
  };
}

test.each(['embedded', "the user's own"])(
  'dev keeps wrappers and the %s database up to date, through mistakes, without migrations or lost rows',
  async (which) => {
    const project = Project.of(
      declaring(`select 'first'`),
      'create table item (id int4)',
      which === 'embedded' ? { shadow: undefined, url: 'postgres://never.invalid/used' } : {},
    );
    const url = which === 'embedded' ? undefined : (await createDatabase()).url;
    const { server, value, after, fails } = await watch(project, { url });
    const save = (...parts: Parameters<typeof declaring>) =>
      after(
        () => project.declare(declaring(...parts)),
        ({ changed }) => changed.length > 0,
      );

    expect(await value('insert into item values (1); select f()')).toBe('first');
    // Its clients share one session, so none may keep a statement there.
    if (!url) {
      const [pool, { f }] = [poolOn(server.url), await project.wrappers()];
      for (let n = 0; n < 3; n++) expect(await f(pool)).toBe('first');
      expect(await value('select count(*)::int from pg_prepared_statements')).toBe(0);
    }
    await fails(() => project.declare('export const ('), 'load-failed');
    await fails(() => project.declare(declaring('select nope')), 'broken-body');
    await save('select s', `'a'`, 's: t.text()');
    expect([await value(`select f('second')`), project.read('generated/routines/main.ts')]).toEqual([
      'second',
      expect.stringContaining('s: string'),
    ]);
    expect(Object.keys(project.snapshot('migrations'))).toEqual(['migrations/0001_tables.sql']);

    await after(
      () => project.generate(),
      ({ applied }) => applied.length > 0,
    );
    const file = await fails(
      () => project.write({ 'migrations/9_more.sql': 'alter table nope add k kind' }),
      'migration-failed',
    );
    expect(file.diagnostics[0].location.file).toContain('9_more');
    await after(
      () =>
        project.write({
          'migrations/9_more.sql': `create extension citext; alter table item add k kind default 'a'`,
        }),
      ({ applied }) => applied.length > 0,
    );
    await save(`select 'b'::kind::citext`, `'a', 'b'`);
    await after(
      () => project.generate(),
      ({ applied }) => applied.length > 0,
    );
    expect([await value('select f()'), await value('select id::text || k from item')]).toEqual(['b', '1a']);
  },
);

test('dev follows a migration that grows, one that is generated again and one that is gone; a reset mends the rest', async () => {
  const granted = (
    n: number,
  ) => `export const f = fn('f', { returns: t.int4(), grants: ['dev_reader'], body: sql«select ${n}» });
    export const v = view('v', { query: sql«select ${n} as n${n}» });`;
  const project = Project.of(granted(1)).write({ 'migrations/1.sql': '-- to be written' });
  const { server, value, after, fails } = await watch(project);
  const applies = (change: () => unknown) => after(change, ({ applied }) => applied.length > 0);
  expect(await value(`select has_function_privilege('dev_reader', 'f()', 'execute')`)).toBe(true);

  await applies(() => project.write({ 'migrations/1.sql': 'create table a (n int4)' }));
  await value('insert into a values (7) returning n');
  await applies(() =>
    project.write({ 'migrations/1.sql': '-- Why.\ncreate table a (n int4); create table b ()' }),
  );
  await applies(() => project.write({ 'migrations/2.sql': 'create table elsewhere ()' }));
  await applies(() => project.generate());
  const [first] = Object.keys(project.snapshot('migrations')).filter((file) =>
    /^migrations.\d{14}/.test(file),
  );
  await applies(() =>
    project
      .write({ [first]: null, [first.replace('/', '/down/')]: null, 'migrations/2.sql': null })
      .declare(granted(2))
      .generate({ name: 'again' }),
  );
  expect(await value('select n + f() + n2 + (select count(*)::int4 from b, elsewhere) from a, v')).toBe(11);

  const { diagnostics } = await fails(
    () => project.write({ 'migrations/1.sql': 'create table a (m text)' }),
    'migration-edited',
  );
  expect(diagnostics[0].remedy).toContain('routines dev --reset');
  await server.close();
  expect(await (await watch(project, { reset: true })).value('select count(m) + f() from a')).toBe('2');
});

test('the command says what it has updated, and what it has dropped', async () => {
  const project = Project.of(
    `${declaring(`select 'first'`)} export const gone = fn('gone', { body: sql«» });`,
  );
  const { url } = await createDatabase();
  const child = spawn(process.execPath, [CLI, 'dev', '--url', url], { cwd: project.cwd });
  const ended = once(child, 'exit');
  onCleanup(() => child.kill() && ended);
  let out = '';
  child.stdout.on('data', (data) => (out += data));
  await until(() => out.includes('Watching'));
  project.declare(declaring('select s', `'a'`, 's: t.text()'));
  await until(() => out.includes('Dropped'));
  expect(out).toContain('Updated function public.f(text)\nDropped function public.gone()\n');
});

import { expect, test } from '@jest/globals';
import { dev } from 'pg-routines/commands';
import { onCleanup } from './support/cleanup.js';
import { createDatabase, runOn, until } from './support/database.js';
import { Project } from './support/project.js';

const declaring = (body: string, labels = `'a'`, args = '') => `
  export const kind = enumType('kind', [${labels}]);
  export const f = fn('f', { args: { ${args} }, returns: t.text(), body: sql«${body}» });`;

test.each(['embedded', "the user's own"])(
  'dev keeps wrappers and the %s database up to date, through mistakes, without migrations or lost rows',
  async (which) => {
    const project = Project.of(
      declaring(`select 'first'`),
      'create table item (id int4)',
      which === 'embedded' ? { shadow: undefined, url: 'postgres://never.invalid/used' } : {},
    );
    const updates = [];
    const url = which === 'embedded' ? undefined : (await createDatabase()).url;
    const server = await dev({ cwd: project.cwd, url, port: 0, onUpdate: (update) => updates.push(update) });
    onCleanup(() => server.close());
    const value = async (sql: string) => Object.values((await runOn(url ?? server.url, sql))[0])[0];
    const after = async (change: () => unknown, isAnswer: (update) => boolean) => {
      updates.length = 0;
      await change();
      return until(() => updates.find(isAnswer));
    };
    const save = (...parts: Parameters<typeof declaring>) =>
      after(
        () => project.declare(declaring(...parts)),
        ({ changed }) => changed.length > 0,
      );
    const fails = (change: () => unknown, code: string) =>
      after(change, ({ diagnostics }) => diagnostics[0]?.code === code);

    expect(await value('insert into item values (1); select f()')).toBe('first');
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

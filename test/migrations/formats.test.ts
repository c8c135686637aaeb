/** Each folder of test/fixtures was written by the release that brought its format. Never regenerate one: every later release must pass with it as it is. */

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { drift, resolve, rollback, status } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project, REPOSITORY } from '../support/project.js';

function released(format = 1) {
  const project = new Project();
  cpSync(join(REPOSITORY, `test/fixtures/format-${format}`), project.cwd, { recursive: true });
  return project;
}

test('its migrations apply, still match its declarations, and serve its wrappers', async () => {
  const [project, { url, pool }] = [released(), await createDatabase()];
  await project.migrate(url);
  const { total, stamp } = await project.wrappers();
  for (const length of [2, 100]) {
    expect(await total(pool, { lines: Array.from({ length }, (_, id) => ({ id, mood: 'glad' })) })).toEqual([
      { mood: 'glad', n: BigInt(length) },
    ]);
  }
  expect(await stamp(pool)).toEqual({ day: '2024-03-10' });
  expect(await project.typeErrors(['routines/main.ts'])).toBe('');
  expect((await project.generate()).migrations).toEqual([]);
});

test('a database that it left, with a file unfinished, is read, resumed and rolled back', async () => {
  const [project, { url, rows }] = [released(), await createDatabase()];
  await rows(project.read('database.sql'));
  const options = { cwd: project.cwd, url };
  expect((await status(options)).migrations.map(({ state }) => state)).toEqual([
    'applied',
    'applied',
    'applied',
    'applied',
    'unfinished',
  ]);
  await resolve({ ...options, action: 'retry' });
  expect((await project.migrate(url)).databases[0].applied).toEqual(['0005_index']);
  expect((await drift(options)).differences).toEqual([]);
  expect([(await rollback(options)).undone, (await rollback(options)).undone]).toEqual([
    '0005_index',
    '0004_change',
  ]);
});

test('a ledger of a later format is refused', async () => {
  const [project, { url, rows }] = [released(), await createDatabase()];
  await rows(`${project.read('database.sql')}; update routines_ledger.head set format = 2`);
  expect(await project.diagnostics(project.migrate(url))).toMatchObject([{ code: 'newer-format' }]);
});

test('format 2 applies, matches its declarations, and takes a ledger from before its squash', async () => {
  const [project, fresh, old] = [released(2), await createDatabase(), await createDatabase()];
  await project.migrate(old.url, { migrations: 'migrations/squashed/0001_squashed' });
  const { databases } = await project.migrate([fresh.url, old.url]);
  expect(databases.map(({ applied }) => applied)).toEqual([
    ['0001_squashed', '0003_change'],
    ['0003_change'],
  ]);
  const { least, totals } = await project.wrappers();
  await totals.refresh(old.pool);
  expect([await least(old.pool), (await drift({ cwd: project.cwd, url: old.url })).differences]).toEqual([
    2,
    [],
  ]);
  expect((await project.generate()).migrations).toEqual([]);
});

test.each([
  ['a directive', (text) => text, true],
  [
    'a generated file of format 1',
    (text) => text.replace('format 2', 'format 1').replace(/.*own schema.*\n/, ''),
    true,
  ],
  ['nothing', (text) => text.replace(/.*own schema.*\n/, ''), false],
])('a schema is ours, and so opened to grantees, if %s says so', async (_, rewrite, isOurs) => {
  const declaring = (options: string) =>
    `export const f = fn('My "shop.f', { returns: t.int4(), ${options} body: sql«select 1» });`;
  const project = Project.of(declaring(''));
  const [first] = (await project.generate()).migrations;
  project.write({ [first]: rewrite(project.read(first)) }).declare(declaring(`grants: ['shop_app'],`));
  expect(project.read((await project.generate()).migrations[0]).includes('grant usage on schema')).toBe(
    isOurs,
  );
});

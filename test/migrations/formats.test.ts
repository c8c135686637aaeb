/** test/fixtures/format-1 was written by the first release. Never regenerate it: every later release must pass with it as it is. */

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { drift, resolve, rollback, status } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project, REPOSITORY } from '../support/project.js';

function released() {
  const project = new Project();
  cpSync(join(REPOSITORY, 'test/fixtures/format-1'), project.cwd, { recursive: true });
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

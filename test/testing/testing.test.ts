import { expect, test } from '@jest/globals';
import { status } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { onCleanup } from '../support/cleanup.js';
import { failureOf, runOn, SERVER } from '../support/database.js';
import { Project } from '../support/project.js';

const BORN = 'create table born as select clock_timestamp()::text as at, 0 as n';

test.each([
  ['embedded', undefined],
  ['on a server', SERVER],
])('test databases %s are migrated, isolated, and cloned from one template', async (_, url) => {
  const { cwd } = Project.of('', BORN);
  const first = await createTestDatabase({ cwd, url });
  const second = await createTestDatabase({ cwd, url });
  onCleanup(second.close);
  const [{ at }] = (await first.db.query('update born set n = 1 returning at')).rows;
  expect((await second.db.query('table born')).rows).toEqual([{ at, n: 0 }]);
  expect((await status({ cwd, url: second.url })).migrations).toMatchObject([{ state: 'applied' }]);
  await first.close();
  expect((await failureOf(runOn(first.url, 'select'))).code).toMatch(/ECONNREFUSED|3D000/);
});

test('clients of an embedded database take turns by transaction, and one that leaves is rolled back', async () => {
  const { db, url, close } = await createTestDatabase({ cwd: Project.of('', BORN).cwd });
  onCleanup(close);
  const holder = await db.connect();
  await holder.query('begin; update born set n = 1');
  const read = db.query('select n from born where n < $1', [9]);
  await failureOf(holder.query('select $1::int4', ['x']));
  holder.release(true);
  expect((await read).rows).toEqual([{ n: 0 }]);
  expect(await runOn(url, `select length(repeat('x', 3000000) || '${'y'.repeat(300_000)}')`)).toEqual([
    { length: 3_300_000 },
  ]);
});

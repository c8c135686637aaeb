import { expect, test } from '@jest/globals';
import { clientOn, createDatabase, failureOf } from '../support/database.js';
import { Project } from '../support/project.js';
import { TABLES } from './body-cases.js';
import { declared, judged, mutantsOf } from './mutants.js';

test('of bodies that are broken by chance, most that fail are found, and none that runs is faulted', async () => {
  const client = await clientOn((await createDatabase()).url);
  await client.query(TABLES);
  const results = await judged(client, mutantsOf(1221, 1500));
  const { files, mutantAt } = declared(results.map(({ mutant }) => mutant));
  const { diagnostics } = await failureOf(new Project({ ...files, 'migrations/1.sql': TABLES }).generate());
  const errors = new Map(
    diagnostics.filter(({ severity }) => severity === 'error').map((each) => [mutantAt(each), each.message]),
  );

  const [failing, running] = [results.filter(({ error }) => error), results.filter(({ error }) => !error)];
  const missed = failing.filter(({ mutant }) => !errors.has(mutant));
  expect(running.length).toBeGreaterThan(200);
  expect(
    running.filter(({ mutant }) => errors.has(mutant)).map(({ mutant }) => [mutant[1], errors.get(mutant)]),
  ).toEqual([]);
  expect(missed.length / failing.length).toBeLessThan(0.1);
});

import { expect, test } from '@jest/globals';
import { procedure, setFunction } from 'pg-routines/runtime';
import { createDatabase } from '../support/database.js';
import { dumpableServer } from '../support/dumping.js';

// Where the tests' own server is new, this is the system's older one.
const server = dumpableServer();

test('an infinite interval is kept, or refused by a server that has none, on every route', async () => {
  const { pool, rows, value } = await createDatabase(server.url);
  await rows(`create type wait as (span interval);
    create function echo(waits wait[]) returns setof text language sql as 'select span::text from unnest(waits)';
    create procedure take(waits wait[]) language sql as ''`);
  const type = { kind: 'row', name: ['public', 'wait'], columns: [{ name: 'span', type: 'interval' }] };
  const args = [{ name: 'waits', table: true, type }];
  const echo = setFunction({ name: ['public', 'echo'], args, returns: { type: 'text' } });
  const take = procedure({ name: ['public', 'take'], args });
  const hasInfinity = await value(`select current_setting('server_version_num')::int >= 170000`);
  for (const length of [1, 65]) {
    const waits = Array(length).fill({ span: '-infinity' });
    const outcomes = [echo(pool, { waits }).then(([first]) => first), take(pool, { waits })];
    expect(await Promise.all(outcomes.map((each) => each.catch(({ code }) => code)))).toEqual(
      hasInfinity ? ['-infinity', undefined] : ['22007', '22007'],
    );
  }
});

import { setTimeout as sleep } from 'node:timers/promises';
import { snapshotCatalog } from '../catalog/read.js';
import { isFault, type Connection } from '../database/connection.js';
import { failure } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { create } from '../objects/routine/ddl.js';
import { isRoutine } from '../objects/routine/definition.js';
import { applyEdits } from '../support/edits.js';
import type { Probe } from './probes.js';
import type { SourceMap } from './source-map.js';

/**
 * Coverage is counted by PostgreSQL's own statistics, which no rollback takes back. Each probe calls an empty function
 * of its own from the condition of an IF, which leaves FOUND and the row count alone, and adds no line to the body.
 */

const SCHEMA = 'routines_coverage';

export const probesIn = ({ routines }: SourceMap): Probe[] => routines.flatMap(({ probes }) => probes);

/** As a definer, it can turn the counting on whoever calls it. */
const counters = (
  count: number,
): string => `create schema ${SCHEMA}; grant usage on schema ${SCHEMA} to public;
  do $do$ begin for n in 0..${count - 1} loop
    execute pg_catalog.format('create function ${SCHEMA}.p%s() returns pg_catalog.bool language plpgsql parallel safe
      security definer set track_functions = pl as $$ begin return false; end $$', n);
  end loop; end $do$;
  grant execute on all functions in schema ${SCHEMA} to public`;

export async function instrument(connection: Connection, map: SourceMap): Promise<void> {
  if (map.outdated.length > 0)
    throw failure({
      code: 'out-of-date',
      message: `coverage cannot be recorded, because the migrations do not have ${list(map.outdated)} as declared`,
      remedy: 'Run `routines generate`.',
    });
  const { objects } = await snapshotCatalog(connection);
  let count = 0;
  const replacements = map.routines.flatMap(({ key, probes }) => {
    const edits = probes.map(({ at, addsElse }) => ({
      start: at,
      end: at,
      text: ` ${addsElse ? 'else ' : ''}if ${SCHEMA}.p${count++}() then end if; `,
    }));
    const routine = objects.get(key)?.definition;
    return routine && isRoutine(routine) && edits.length > 0
      ? create({ ...routine, body: applyEdits(routine.body, edits) }, true)
      : [];
  });
  try {
    // No event trigger of the user's is to see this.
    await connection.run(`set local session_replication_role = replica; set local check_function_bodies = off;
      ${[counters(count), ...replacements].join(';\n')}`);
  } catch (error) {
    if (!isFault(error, '42501')) throw error;
    throw failure({
      code: 'server-error',
      message: `coverage needs a superuser on the test server: ${error.message}`,
      remedy: 'Give createTestDatabase() such a URL, or none, for an embedded database.',
    });
  }
}

const OTHERS = `from pg_catalog.pg_stat_activity
  where datname = pg_catalog.current_database() and pid <> pg_catalog.pg_backend_pid() and backend_type = 'client backend'`;

/** How often each probe was reached. A session hands in its counts as it ends, so this ends all others. */
export async function readCounts(connection: Connection, map: SourceMap): Promise<number[]> {
  while ((await connection.run(`select pg_catalog.pg_terminate_backend(pid) ${OTHERS}`)).length > 0)
    await sleep(5);
  await connection.run('select pg_catalog.pg_stat_force_next_flush()');
  const rows = await connection.run(
    `select funcname, calls from pg_catalog.pg_stat_user_functions where schemaname = '${SCHEMA}'`,
  );
  const calls = new Map(rows.map(([name, count]) => [name, Number(count)]));
  return probesIn(map).map((_, n) => calls.get(`p${n}`) ?? 0);
}

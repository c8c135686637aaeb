import { createHash, type Hash } from 'node:crypto';
import type { Connection } from '../database/connection.js';
import { failure } from '../diagnostics/diagnostic.js';
import { literal } from '../sql/quote.js';
import { withLf } from '../support/files.js';
import type { Migration } from './files.js';
import { statementsOf, type ParsedMigration } from './parse.js';

/** The record, in each database, of what has been applied to it. docs/formats.md describes it. */

const LEDGER_FORMAT = 1;

export const LEDGER_SCHEMA = 'routines_ledger';

/**
 * Only a no-transaction file is ever anything but applied: `partial` between two of its statements,
 * `running` during one that no transaction covers, and `failed` after an error.
 */
export type State = 'applied' | 'partial' | 'running' | 'failed';

export interface LedgerEntry {
  readonly name: string;
  readonly checksum: string;
  readonly state: State;
  readonly stepsDone: number | null;
  /** Of the statements that are done, which must not change before the rest have run. */
  readonly stepsChecksum: string | null;
  readonly error: string | null;
  /** Some hosts do not record it. */
  readonly appliedAt: string | undefined;
}

export interface Ledger {
  /** Grows with every write, so that a deploy can tell cheaply whether another has been at work. */
  readonly revision: string;
  /** In the order in which they were applied. */
  readonly entries: readonly LedgerEntry[];
}

const CREATE_TABLES = `
  create table routines_ledger.head (
    only_row boolean primary key default true check (only_row),
    format integer not null,
    revision bigint not null default 0
  );
  insert into routines_ledger.head (format) values (${LEDGER_FORMAT});
  create table routines_ledger.migrations (
    name text primary key,
    id bigint generated always as identity,
    checksum text not null,
    state text not null default 'applied',
    steps_done integer,
    steps_checksum text,
    error text,
    applied_at timestamptz not null default now(),
    applied_by text not null default session_user,
    duration_ms integer
  )`;

/** Under the lock. A schema that an administrator has prepared needs no right to create one. */
export async function createLedger(connection: Connection): Promise<void> {
  const hasSchema = await connection.value(
    `select 1 from pg_catalog.pg_namespace where nspname = '${LEDGER_SCHEMA}'`,
  );
  await connection.run(hasSchema ? CREATE_TABLES : `create schema ${LEDGER_SCHEMA}; ${CREATE_TABLES}`);
}

export const SELECT_REVISION = 'select revision from routines_ledger.head';

export async function readLedger(connection: Connection): Promise<Ledger | undefined> {
  // to_regclass would go by a cache that the advisory lock does not refresh.
  const exists = `select 1 from pg_catalog.pg_tables where schemaname = '${LEDGER_SCHEMA}' and tablename = 'head'`;
  if (!(await connection.value(exists))) return undefined;
  const format = Number(await connection.value('select format from routines_ledger.head'));
  if (format !== LEDGER_FORMAT) {
    throw failure({
      code: 'newer-format',
      message: `the ledger has format ${format}, and this release reads up to ${LEDGER_FORMAT}`,
      remedy: 'Upgrade pg-routines.',
    });
  }
  const [ledger] = await connection.json<Ledger>(`
    select revision::text, array(
      select pg_catalog.json_build_object('name', name, 'checksum', checksum, 'state', state,
        'stepsDone', steps_done, 'stepsChecksum', steps_checksum, 'error', error, 'appliedAt', applied_at)
      from routines_ledger.migrations order by id) as entries
    from routines_ledger.head`);
  return ledger;
}

const NEXT_REVISION = 'update routines_ledger.head set revision = revision + 1 returning revision';

/** Each of these statements ends with the new revision. */

export function recordApplied({ name, checksum }: Migration, durationMs: number | null): string {
  const values = `${literal(name)}, '${checksum}', ${durationMs ?? 'null'}`;
  return `insert into routines_ledger.migrations (name, checksum, duration_ms) values (${values}); ${NEXT_REVISION}`;
}

/** How far each file has been hashed, so that the next step costs only its own length. */
const hashed = new WeakMap<ParsedMigration, { readonly hash: Hash; done: number }>();

export function stepsChecksum(migration: ParsedMigration, done: number): string {
  let state = hashed.get(migration);
  if (!state || state.done > done) hashed.set(migration, (state = { hash: createHash('sha256'), done: 0 }));
  for (const { text, data = '' } of statementsOf({ units: migration.units.slice(state.done, done) }))
    state.hash.update(withLf(`${text};${data}\n`));
  state.done = done;
  return state.hash.copy().digest('hex');
}

export function recordProgress(migration: ParsedMigration, state: State, done: number): string {
  const values = `${literal(migration.name)}, '${migration.checksum}', '${state}', ${done}, '${stepsChecksum(migration, done)}'`;
  return `insert into routines_ledger.migrations (name, checksum, state, steps_done, steps_checksum) values (${values})
    on conflict (name) do update set checksum = excluded.checksum, state = excluded.state,
      steps_done = excluded.steps_done, steps_checksum = excluded.steps_checksum, error = null, applied_at = now();
    ${NEXT_REVISION}`;
}

/** Gives the file's name first, unless another deploy has taken the file further meanwhile. */
export function recordFailure({ name }: Migration, done: number, error: string): string {
  return `update routines_ledger.migrations set state = 'failed', error = ${literal(error)}
    where name = ${literal(name)} and state <> 'applied' and steps_done = ${done} returning name;
    ${NEXT_REVISION}`;
}

export function recordChecksum({ name, checksum }: Migration): string {
  return `update routines_ledger.migrations set checksum = '${checksum}' where name = ${literal(name)}; ${NEXT_REVISION}`;
}

export function recordUndone({ name }: Migration): string {
  return `delete from routines_ledger.migrations where name = ${literal(name)}; ${NEXT_REVISION}`;
}

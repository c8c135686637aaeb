import { snapshotCatalog } from '../catalog/read.js';
import type { Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';
import { failure } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { withDeploy } from '../migrations/deploy.js';
import { readLedger } from '../migrations/ledger.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { markApplied } from '../migrations/repairs.js';
import { runMigrations } from '../migrations/runner.js';
import { withSquashed } from '../migrations/squashed.js';
import { TAKE_UP_SEARCH_PATH } from '../migrations/stored-settings.js';
import type { Catalog } from '../objects/catalog.js';
import { newLabels } from '../objects/enum/labels.js';
import type { ManagedObject, State } from '../objects/model.js';
import { plan, stepsOf } from '../plan/plan.js';
import { PlanFailure, runSteps } from '../plan/prove.js';
import { stateOf } from '../plan/state.js';
import { literal } from '../sql/quote.js';
import { equal, groupBy } from '../support/collections.js';
import { findRevisions, keepCopies, revise } from './revisions.js';

/**
 * A development database is its migrations with a draft on top: the changes that no migration has yet.
 * The draft's record lets it be taken off again, when a migration arrives.
 */
interface Draft {
  /** What the draft may have made. */
  readonly keys: readonly string[];
  /** Our objects as the migrations left them, and the keys of any more that it has left as they were. */
  readonly beneath: readonly ManagedObject[];
  readonly untouched?: readonly string[];
}

const TABLE = 'routines_ledger.draft';

async function readDraft(connection: Connection): Promise<Draft | undefined> {
  const json =
    (await connection.value(`select to_regclass('${TABLE}')`)) &&
    (await connection.value(`select record from ${TABLE}`));
  return json ? (JSON.parse(json) as Draft) : undefined;
}

function writeDraft(draft: Draft | undefined): string {
  return `drop table if exists ${TABLE}${draft ? `; create table ${TABLE} as select ${literal(JSON.stringify(draft))}::text as record` : ''}`;
}

function draftOf(keys: readonly string[], { items }: State, desired: State): Draft {
  const isUntouched = ({ key, actual }: ManagedObject): boolean =>
    equal(actual, desired.items.get(key)?.actual);
  const groups = groupBy(items.values(), isUntouched);
  return { keys, beneath: groups.get(false) ?? [], untouched: groups.get(true)?.map(({ key }) => key) ?? [] };
}

const REMEDY = 'Put right what is in the way in the development database.';

/** Brings the objects with these keys to `to`, and returns what changed; nothing if something stands in the way. */
async function apply(
  connection: Connection,
  live: Catalog,
  keys: readonly string[],
  to: State,
  record: string,
): Promise<string[] | undefined> {
  const ours = new Set(keys);
  const changes = plan(
    stateOf(live, (key) => ours.has(key)),
    to,
    { unchecked: true },
  );
  if (changes.obstacles.length > 0) return undefined;
  // A new label can be used only once it is committed.
  for (const { statements } of changes.changes.flatMap(({ before, after }) =>
    newLabels(before?.actual, after?.source),
  ))
    for (const statement of statements) await connection.run(statement);
  try {
    await connection.run(`begin; set local lock_timeout = '5s'`);
    await runSteps(connection, stepsOf(changes));
    await connection.run(`${record}; commit`);
    return changes.hazards.map(({ object }) => object);
  } catch (error) {
    await connection.rollback();
    throw error instanceof PlanFailure
      ? failure({
          code: 'server-error',
          message: `the development database refused ${error.key ?? 'a change'}: ${error.message}`,
          remedy: REMEDY,
        })
      : error;
  }
}

/** A type that stored data pins cannot be put back, and stays as it is. */
async function takeDraftOff(connection: Connection, draft: Draft): Promise<boolean> {
  const live = await snapshotCatalog(connection);
  const now = stateOf(live, (key) => draft.keys.includes(key));
  const untouched = (draft.untouched ?? []).flatMap((key) => now.items.get(key) ?? []);
  const items = new Map([...untouched, ...draft.beneath].map((item) => [item.key, item]));
  const stuck = plan(now, { ...now, items }).obstacles.flatMap(({ key }) => now.items.get(key) ?? []);
  for (const item of stuck) items.set(item.key, item);
  return (
    (await apply(connection, live, draft.keys, { ...now, items }, writeDraft(undefined))) !== undefined &&
    stuck.every(({ actual }) => 'labels' in actual)
  );
}

export interface Synced {
  readonly applied: readonly string[];
  readonly changed: readonly string[];
}

/**
 * Applies pending migrations, and then whatever else the declarations need. No table is touched but by a migration.
 * `beneath` is our objects as the migrations leave them, if that is not what is desired.
 */
export async function syncDatabase(
  database: Database,
  migrations: readonly ParsedMigration[],
  beneath: State | undefined,
  desired: State,
): Promise<Synced> {
  const { connection } = database;
  const ledger = await readLedger(connection);
  await connection.run(TAKE_UP_SEARCH_PATH);
  let draft = await readDraft(connection);
  const entries = withSquashed(migrations, ledger?.entries ?? []);
  const { undone, extended, strays } = await findRevisions(connection, migrations, entries);
  const done = new Set(entries.flatMap(({ name, state }) => (state === 'applied' ? name : [])));
  for (const { file } of undone) done.delete(file.name);
  const pending = migrations.filter(({ name }) => !done.has(name));
  const isMoving = pending.length + undone.length + extended.length > 0;
  const isClean = !draft || !isMoving || (await takeDraftOff(connection, draft));
  if (isMoving) draft = undefined;

  for (const revision of undone) await revise(database, revision);
  for (const revision of extended) {
    await revise(database, revision);
    await keepCopies(connection, [revision.file]);
  }
  await keepCopies(connection, pending);

  const applied = await withDeploy(
    database,
    {},
    () => undefined,
    async (deploy) => {
      deploy.takesUpSettings = true;
      // What is left of the draft is what these files would add, and the plan below does the rest of their work.
      if (!isClean && pending.every(({ generatedAfter }) => generatedAfter !== undefined))
        return markApplied(deploy, migrations, false);
      return (await runMigrations(deploy, [...strays, ...migrations], { allowOutOfOrder: true })).applied;
    },
  );

  await connection.run(TAKE_UP_SEARCH_PATH);
  const keys = [
    ...new Set([...(draft?.keys ?? []), ...(beneath?.items.keys() ?? []), ...desired.items.keys()]),
  ];
  const grantees = [...desired.items.values()].flatMap(({ actual }) =>
    'roles' in actual ? actual.roles : (actual.grants?.map(({ role }) => role) ?? []),
  );
  for (const role of new Set(grantees)) await database.provideRole?.(role);
  const live = await snapshotCatalog(connection);
  const changed = await apply(
    connection,
    live,
    keys,
    desired,
    writeDraft(beneath && draftOf(keys, beneath, desired)),
  );
  if (changed) return { applied: [...extended.map(({ file }) => file.name), ...applied], changed };
  const [obstacle] = plan(
    stateOf(live, (key) => keys.includes(key)),
    desired,
  ).obstacles;
  const blockers = list(obstacle?.blockers.map(({ description }) => description) ?? []);
  throw failure({
    code: 'blocked-change',
    message: `in the development database, ${obstacle?.key ?? ''} cannot be changed, because of ${blockers}`,
    remedy: REMEDY,
  });
}

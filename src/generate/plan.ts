import type { Catalog } from '../objects/catalog.js';
import { snapshotCatalog } from '../catalog/read.js';
import { notesOf } from '../database/connection.js';
import {
  asError,
  CommandError,
  throwIfErrors,
  type Diagnostic,
  type Finding,
} from '../diagnostics/diagnostic.js';
import { nameOf, originOf } from '../objects/lowering.js';
import { directive } from '../migrations/directives.js';
import { ownershipAfter, type Ownership } from '../migrations/ownership.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { keepsLabels } from '../plan/compare.js';
import type { Hazard } from '../plan/hazard.js';
import { plan, stepsOf, type Plan, type PlanOptions } from '../plan/plan.js';
import { stateOf, type State } from '../plan/state.js';
import { createSchema } from '../sql/ddl/objects.js';
import { addLabels } from '../objects/enum/ddl.js';
import { isRoutine, typeKeyOf } from '../objects/model.js';
import { digest } from '../sql/names.js';
import { desiredState, type Desired } from './desired.js';
import { blocked } from './rejections.js';
import { restatedAfterMerge } from '../history/merges.js';
import { PlanFailure, prove } from '../plan/prove.js';
import { claimsFor, describeChanges, fileText, headerLines } from '../plan/text.js';
import { irreversible, undoOf, type Undo } from '../plan/undo.js';
import { withWrittenQueries } from '../objects/view/written-query.js';
import type { Workspace } from '../pipeline/workspace.js';

/** A proved migration that has yet to be given a file. */
export interface Draft {
  readonly words: string;
  readonly text: string;
  readonly undo: Undo;
  readonly hazards: readonly Hazard[];
}

export interface Proposal {
  readonly desired: Desired;
  /** The database once the drafts have run. */
  readonly catalog: Catalog;
  readonly drafts: readonly Draft[];
  /** Our objects before that. */
  readonly from: State;
}

/** What bodies can see of the hand-written migrations, beyond what the catalog shows. */
export function historyHash(migrations: readonly ParsedMigration[]): string {
  return digest(
    migrations
      .flatMap(({ generatedAfter, checksum }) => (generatedAfter === undefined ? [checksum] : []))
      .join(),
  );
}

/** Locates a finding at the declaration of an object. */
export function at(
  { project }: Workspace,
  { lowered }: Desired,
  key: string | undefined,
  finding: Omit<Finding, 'location'>,
): Diagnostic {
  const entry = lowered.get(key ?? '')?.entry;
  return entry ? project.syntax.diagnose({ ...finding, origin: originOf(entry) }) : asError(finding);
}

export function refuseObstacles(workspace: Workspace, desired: Desired, { obstacles }: Plan): void {
  throwIfErrors(
    obstacles.map(({ key, blockers }) =>
      at(workspace, desired, key, blocked(key, desired.lowered.has(key) ? 'rebuilt' : 'dropped', blockers)),
    ),
  );
}

export function explainPlanFailure(
  workspace: Workspace,
  desired: Desired,
  { key, message, fault }: PlanFailure,
): CommandError {
  const finding: Omit<Finding, 'location'> = {
    code: 'unproved-plan',
    message: `the migration does not work in the shadow${key ? ` for ${key}` : ''}: ${message}`,
    notes: fault && notesOf(fault),
    remedy:
      'If a hand-written trigger, rule or default on a view no longer fits it, drop that in a migration first. Otherwise make the change in two steps.',
  };
  return new CommandError([at(workspace, desired, key, finding)]);
}

/** A label cannot be used in the transaction that adds it, so the shadow gets new ones before anything else. */
async function commitLabels({ project, shadow }: Workspace, catalog: Catalog): Promise<string[]> {
  const added: string[] = [];
  for (const { declaration } of project.entries) {
    const existing =
      declaration.kind === 'enumType'
        ? catalog.objects.get(typeKeyOf(nameOf(declaration)))?.definition
        : undefined;
    if (
      declaration.kind !== 'enumType' ||
      existing?.kind !== 'enum' ||
      !keepsLabels(existing.labels, declaration.labels)
    )
      continue;
    for (const statement of addLabels({ ...existing, labels: declaration.labels }, existing.labels))
      await shadow.connection.run(statement);
    added.push(...declaration.labels.filter((label) => !existing.labels.includes(label)));
  }
  return added;
}

/** Roles that `grants` name exist on the target; the shadow needs them only to prove the migration. */
export async function provideRoles({ project, shadow }: Workspace): Promise<void> {
  const named = project.entries.flatMap(({ declaration }) => {
    const grants: object | undefined =
      'options' in declaration && 'grants' in declaration.options ? declaration.options.grants : undefined;
    return Object.values(grants ?? {}).flat() as (string | undefined)[];
  });
  const present = new Set([
    'public',
    undefined,
    ...(named.length > 0 ? await shadow.connection.run('select rolname from pg_catalog.pg_roles') : []).map(
      ([name]) => name,
    ),
  ]);
  for (const role of new Set(named)) if (role && !present.has(role)) await shadow.addRole(role);
}

/** Whether PostgreSQL may read a new label while the rest is applied. It reads no PL/pgSQL statement until that runs. */
function usesLabels({ changes }: Plan, labels: readonly string[]): boolean {
  const read = changes.flatMap(({ after }) => {
    if (!after || after.source.kind === 'enum') return [];
    const { source, actual } = after;
    return JSON.stringify([
      isRoutine(source) && source.language === 'plpgsql' ? { ...source, body: '' } : source,
      actual.kind === 'view' && actual,
    ]);
  });
  const isIn = (text: string, label: string): boolean =>
    /[^\w -]/.test(label) || new RegExp(`(?<!\\w)${label}\\s*['\\\\,})\\]$]`).test(text);
  return labels.some((label) => read.some((text) => isIn(text, label)));
}

interface Stage {
  readonly from: State;
  readonly to: State;
  readonly plan: Plan;
  readonly claims: ReturnType<typeof claimsFor>;
}

function optionsFor(
  migrations: readonly ParsedMigration[],
  catalog: Catalog,
  { conflicts }: Ownership,
): PlanOptions {
  const generated = migrations.filter(({ generatedAfter }) => generatedAfter !== undefined);
  const ownSchemas = [...catalog.schemas].filter((schema) =>
    generated.some(({ text }) => text.includes(createSchema(schema))),
  );
  return {
    restate: new Set([...conflicts.map(({ key }) => key), ...restatedAfterMerge(migrations, catalog)]),
    ownSchemas: new Set(ownSchemas),
  };
}

function stagesOf(
  from: State,
  labelled: State,
  desired: Desired,
  labels: readonly string[],
  ownership: Ownership,
  options: PlanOptions,
): Stage[] {
  const to = desired.state;
  const whole = plan(from, to, options);
  const claims = claimsFor(whole, to, ownership);
  const rest = labels.length > 0 ? plan(labelled, to, options) : undefined;
  if (!rest || !usesLabels(rest, labels)) return claims.length > 0 ? [{ from, to, plan: whole, claims }] : [];

  const first = plan(from, labelled);
  const isEarly = ({ key }: { key: string }): boolean =>
    first.changes.some(({ after }) => after?.key === key);
  return [
    { from, to: labelled, plan: first, claims: claims.filter(isEarly) },
    { from: labelled, to, plan: rest, claims: claims.filter((claim) => !isEarly(claim)) },
  ];
}

export interface ProposeOptions {
  /** The shadow's catalog, where it is already known. */
  readonly catalog?: Catalog;
  /** Called if enum labels are committed in the shadow, which then no longer matches the migrations. */
  readonly onCommit?: () => void;
  /** For a caller that will write no file. */
  readonly skipUndo?: boolean;
}

/** Works out, and proves, the migrations that take a shadow which has run `migrations` to the declarations. */
export async function propose(
  workspace: Workspace,
  migrations: readonly ParsedMigration[],
  { catalog: before, onCommit, skipUndo }: ProposeOptions = {},
): Promise<Proposal> {
  const { shadow, progress } = workspace;
  const { connection } = shadow;
  const ownership = ownershipAfter(migrations);
  const original = before ?? (await snapshotCatalog(connection));
  await provideRoles(workspace);
  const labels = await commitLabels(workspace, original);
  if (labels.length > 0) onCommit?.();
  const current = labels.length > 0 ? await snapshotCatalog(connection) : original;

  return connection.rolledBack(async () => {
    const desired = await desiredState(workspace, current, ownership, historyHash(migrations));
    const [from, labelled] = [original, current].map((catalog) =>
      stateOf(catalog, (key) => desired.ours.has(key)),
    ) as [State, State];
    const drafts: Draft[] = [];
    let catalog = current;
    for (const stage of stagesOf(
      from,
      labelled,
      desired,
      labels,
      ownership,
      optionsFor(migrations, current, ownership),
    )) {
      progress('proving the migration');
      refuseObstacles(workspace, desired, stage.plan);
      const touched = new Set(stage.plan.changes.flatMap(({ before: old }) => old?.key ?? []));
      const restorable = skipUndo
        ? undefined
        : await withWrittenQueries(connection, stage.from, touched, migrations);
      const steps = stepsOf(stage.plan);
      if (steps.length > 0) {
        catalog = await prove(connection, steps, stage.from, stage.to).catch((error: unknown) => {
          throw error instanceof PlanFailure ? explainPlanFailure(workspace, desired, error) : error;
        });
      }
      const header = [
        directive('generated', `after=${migrations.length + drafts.length}`),
        ...headerLines(stage.claims, stage.plan.hazards),
      ];
      drafts.push({
        words: describeChanges(stage.plan, (key) => desired.lowered.get(key)?.role === 'main'),
        text: fileText(header, steps),
        undo: restorable
          ? await undoOf(connection, catalog, stage.to, restorable)
          : irreversible('none was asked for'),
        hazards: stage.plan.hazards,
      });
    }
    return { desired, catalog, drafts, from };
  });
}

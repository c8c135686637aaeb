import { notesOf } from '../database/connection.js';
import {
  asError,
  CommandError,
  throwIfErrors,
  type Diagnostic,
  type Finding,
} from '../diagnostics/diagnostic.js';
import { originOf } from '../objects/lowering.js';
import type { State } from '../objects/model.js';
import { blocked, blockersOf } from '../plan/blockers.js';
import type { Plan } from '../plan/plan.js';
import { PlanFailure } from '../plan/prove.js';
import type { Project } from '../project/declarations.js';
import type { Desired } from './state.js';

/** Why a plan cannot be carried out, said at the declaration that it is about. */

/** Locates a finding at the declaration of an object. */
function at(
  project: Project,
  { lowered }: Desired,
  key: string | undefined,
  finding: Omit<Finding, 'location'>,
): Diagnostic {
  const entry = lowered.get(key ?? '')?.entry;
  return entry ? project.syntax.diagnose({ ...finding, origin: originOf(entry) }) : asError(finding);
}

export function refuseObstacles(project: Project, desired: Desired, from: State, { obstacles }: Plan): void {
  throwIfErrors(
    obstacles.map(({ key }) =>
      at(
        project,
        desired,
        key,
        blocked(key, desired.lowered.has(key) ? 'rebuilt' : 'dropped', blockersOf(key, from)),
      ),
    ),
  );
}

export function explainPlanFailure(
  project: Project,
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
  return new CommandError([at(project, desired, key, finding)]);
}

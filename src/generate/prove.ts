import type { Shadow } from '../database/shadow.js';
import { explainPlanFailure, refuseObstacles } from '../desired/plan-errors.js';
import type { Desired } from '../desired/state.js';
import { withWrittenQueries } from '../history/written-queries.js';
import { directive } from '../migrations/directives.js';
import type { Catalog } from '../objects/catalog.js';
import type { Hazard } from '../plan/hazard.js';
import { stepsOf, touchedBy, type Step } from '../plan/plan.js';
import { PlanFailure, prove } from '../plan/prove.js';
import { describeChanges, headerLines } from '../plan/text.js';
import { irreversible, undoOf, type Undo } from '../plan/undo.js';
import type { Project } from '../project/declarations.js';
import type { Progress } from '../support/progress.js';
import type { PlannedMigration } from './plan.js';
import type { Prepared } from './prepare.js';

/** A proved migration that has yet to be given a file. */
export interface Draft {
  readonly words: string;
  /** Its directives, less the hazards. */
  readonly header: readonly string[];
  readonly steps: readonly Step[];
  /** Those that it creates. */
  readonly schemas: readonly string[];
  readonly undo: Undo;
  readonly hazards: readonly Hazard[];
}

export interface Proof {
  readonly drafts: readonly Draft[];
  /** The database once they have run. */
  readonly catalog: Catalog;
}

export interface ProofOptions {
  readonly progress: Progress;
  /** For a caller that will write no file. */
  readonly skipUndo?: boolean;
}

/** Runs each plan, and its undo script, in the shadow, and leaves that as it was. */
export function proveMigrations(
  project: Project,
  { connection }: Shadow,
  { migrations, catalog: start }: Prepared,
  desired: Desired,
  planned: readonly PlannedMigration[],
  { progress, skipUndo }: ProofOptions,
): Promise<Proof> {
  return connection.rolledBack(async () => {
    const drafts: Draft[] = [];
    let catalog = start;
    for (const { from, to, plan, claims, lost } of planned) {
      progress('proving the migration');
      refuseObstacles(project, desired, from, plan);
      const restorable = skipUndo
        ? undefined
        : await withWrittenQueries(connection, from, touchedBy(plan), migrations);
      const steps = stepsOf(plan);
      if (steps.length > 0) {
        catalog = await prove(connection, steps, from, to).catch((error: unknown) => {
          throw error instanceof PlanFailure ? explainPlanFailure(project, desired, error) : error;
        });
      }
      const generated = directive('generated', `after=${migrations.length + drafts.length}`);
      drafts.push({
        words: describeChanges(plan, (key) => desired.lowered.get(key)?.role === 'main'),
        header: [generated, ...headerLines(claims, { ...plan, hazards: [] })],
        steps,
        schemas: plan.schemas,
        undo: restorable
          ? await undoOf(connection, catalog, to, restorable, lost)
          : irreversible('none was asked for'),
        hazards: plan.hazards,
      });
    }
    return { drafts, catalog };
  });
}

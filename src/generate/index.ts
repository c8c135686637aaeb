import { desiredState, type Desired } from '../desired/state.js';
import { replayHistory } from '../history/replay.js';
import { hostOf } from '../hosts/index.js';
import type { Catalog } from '../objects/catalog.js';
import type { Progress } from '../support/progress.js';
import { migrationChanges } from './files.js';
import type { Loaded } from './load.js';
import type { Outcome } from './outcome.js';
import { planMigrations } from './plan.js';
import { prepareShadow } from './prepare.js';
import { wrapperHazards } from './previous-wrappers.js';
import { proveMigrations } from './prove.js';
import { renderWrappers } from './wrappers.js';

export interface StageOptions {
  /** For the name of a new migration. */
  readonly words?: string | undefined;
  readonly carries?: boolean | undefined;
}

/** All of `generate` but the writing. */
export async function runStages(
  { project, shadow, files }: Loaded,
  { words, carries }: StageOptions,
  progress: Progress,
): Promise<Outcome> {
  const history = await replayHistory(project, shadow, files, progress, carries);
  const prepared = await prepareShadow(project, shadow, history.migrations);
  const desired = await desiredState(project, shadow, { ...prepared, carries }, progress);
  const planned = planMigrations(prepared, desired, hostOf(project.settings)?.sharesTransaction);
  const { drafts, catalog } = await proveMigrations(project, shadow, prepared, desired, planned, {
    progress,
  });
  // What is left needs no database, and can use its memory.
  await shadow.close();

  progress('writing wrappers');
  const wrappers = renderWrappers(project, files, desired, catalog);
  const hazards = wrapperHazards(project.settings, files, desired, wrappers.changes);
  const migrations = await migrationChanges(project.settings, files, history, drafts, hazards, words);
  return {
    ...migrations,
    changes: [...wrappers.changes, ...migrations.changes],
    warnings: [...wrappers.warnings, ...migrations.warnings],
    coverage: desired.coverage,
  };
}

/** The database that the declarations would give, for a command that writes nothing. */
export async function preview(
  { project, shadow, files }: Loaded,
  progress: Progress,
): Promise<{ desired: Desired; catalog: Catalog }> {
  const history = await replayHistory(project, shadow, files, progress);
  const prepared = await prepareShadow(project, shadow, history.migrations);
  const desired = await desiredState(project, shadow, prepared, progress);
  const planned = planMigrations(prepared, desired);
  const { catalog } = await proveMigrations(project, shadow, prepared, desired, planned, {
    progress,
    skipUndo: true,
  });
  return { desired, catalog };
}

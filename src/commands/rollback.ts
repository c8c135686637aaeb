import { findTarget } from '../database/target.js';
import { requireMigrations } from '../migrations/files.js';
import { undoNewest } from '../migrations/repairs.js';
import { deploying, type DeployOptions } from './deploying.js';
import { refuseUnderHost } from './hosted.js';
import { inProject, type DatabaseOptions } from './run.js';

export interface RollbackOptions extends DatabaseOptions, DeployOptions {}

/**
 * Runs the undo script of the migration that was applied last. `undone` is null if none is applied.
 *
 * @example
 * const { undone } = await rollback({ url });
 */
export function rollback(
  options: RollbackOptions = {},
): Promise<{ readonly database: string; readonly undone: string | null }> {
  return inProject(options, async (settings) => {
    refuseUnderHost(settings, ({ advice }) => advice.rollback);
    const target = findTarget(options.url, settings);
    const migrations = requireMigrations(settings.migrations);
    const undone = await deploying(target, migrations, options, (deploy) =>
      undoNewest(deploy, migrations, options.dryRun ?? false),
    );
    return { database: target.label, undone: undone ?? null };
  });
}

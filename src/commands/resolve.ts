import { findTarget } from '../database/target.js';
import { requireMigrations } from '../migrations/files.js';
import { resolveUnfinished } from '../migrations/repairs.js';
import { deploying } from './deploying.js';
import { refuseUnderHost } from './hosted.js';
import { inProject, type DatabaseOptions } from './run.js';

export interface ResolveOptions extends DatabaseOptions {
  /** What the next `migrate` does with the statement that stopped the file. */
  readonly action: 'retry' | 'skip';
}

/**
 * Lets a no-transaction file that failed, or was cut off, go on at the next `migrate`.
 *
 * @example
 * await resolve({ url, action: 'retry' });
 */
export function resolve(
  options: ResolveOptions,
): Promise<{ readonly database: string; readonly resolved: string }> {
  return inProject(options, async (settings) => {
    refuseUnderHost(settings, ({ advice }) => advice.resolve('NAME'));
    const target = findTarget(options.url, settings);
    const migrations = requireMigrations(settings.migrations);
    return {
      database: target.label,
      resolved: await deploying(target, migrations, {}, (deploy) =>
        resolveUnfinished(deploy, migrations, options.action === 'skip'),
      ),
    };
  });
}

import { mkdirSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { findTarget } from '../database/target.js';
import { failure, type Diagnostic } from '../diagnostics/diagnostic.js';
import { hostOf } from '../hosts/index.js';
import { readMigrations } from '../migrations/files.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import type { Remark } from '../pull/remarks.js';
import type { Pulled } from '../pull/result.js';
import { applyChanges } from '../support/files.js';
import { silent } from '../support/progress.js';
import { refuseUnderHost } from './hosted.js';
import { inProject, type ProgressOptions } from './run.js';

export interface PullOptions extends ProjectOptions, ProgressOptions {
  readonly url?: string | undefined;
  /** The schemas to adopt; unless set, all that the user works in. */
  readonly schemas?: readonly string[] | undefined;
  /** A file from `pg_dump --schema-only`, in place of running pg_dump. */
  readonly from?: string | undefined;
}

export interface PullResult {
  readonly files: readonly string[];
  /** The objects that are now declared. */
  readonly adopted: readonly string[];
  /** What stays unmanaged. */
  readonly unowned: readonly Remark[];
  /** Bodies that fail the checks, and so are declared with `check: false`. */
  readonly broken: readonly Remark[];
  readonly warnings: readonly Diagnostic[];
  /** With a host: what to run next. */
  readonly next?: string;
}

async function survey(
  settings: Settings,
  { url, from, schemas = [], onProgress = silent }: PullOptions,
): Promise<Pulled> {
  const host = hostOf(settings);
  if (host && from === undefined) {
    const database = url === undefined ? undefined : findTarget(url, settings);
    return (await import('../pull/hosted.js')).pullFromHost(
      settings,
      host,
      { from: database, schemas },
      onProgress,
    );
  }
  refuseUnderHost(settings, () => 'Leave out --from: pull reads those migrations, and needs no dump.');
  if (readMigrations(settings.migrations).length > 0) {
    throw failure({
      code: 'file-exists',
      message: 'there are migrations already, and a baseline must be the first',
      remedy: 'Move them away, or pull into another project.',
    });
  }
  const origin = from === undefined ? findTarget(url, settings) : resolve(settings.cwd, from);
  return (await import('../pull/index.js')).pullProject(settings, { from: origin, schemas }, onProgress);
}

/**
 * Adopts an existing database: writes a baseline migration, declarations, wrappers and the config's `target`.
 * With a host, it adopts what that one's migrations make, and writes no baseline.
 *
 * @example
 * const { unowned } = await pull({ url, schemas: ['billing'] });
 */
export function pull(options: PullOptions = {}): Promise<PullResult> {
  return inProject(options, async (settings) => {
    const { changes, ...found } = await survey(settings, options);
    applyChanges(changes);
    mkdirSync(settings.routines, { recursive: true });
    return { files: changes.map(({ path }) => relative(settings.cwd, path)), ...found };
  });
}

import { existsSync, mkdirSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { findTarget } from '../database/target.js';
import { asError, failure, throwIfErrors } from '../diagnostics/diagnostic.js';
import { directive, fileHeader, formatClaim } from '../migrations/directives.js';
import { migrationOf, readMigrations } from '../migrations/files.js';
import { nextName } from '../migrations/naming.js';
import { parseMigration } from '../migrations/parse.js';
import { replay } from '../migrations/replay.js';
import type { ProjectOptions } from '../project/config.js';
import type { Remark } from '../pull/adopt.js';
import { tidyDump } from '../pull/baseline.js';
import { dumpSchema, readDump } from '../pull/dump.js';
import { applyChanges } from '../support/files.js';
import { inProject, type ProgressOptions } from './run.js';

export interface PullOptions extends ProjectOptions, ProgressOptions {
  readonly url?: string | undefined;
  /** The schemas to adopt; all unless set. */
  readonly schemas?: readonly string[] | undefined;
  /** A file from `pg_dump --schema-only`, in place of running pg_dump. */
  readonly from?: string | undefined;
}

export interface PullResult {
  readonly files: readonly string[];
  /** The objects that are now declared. */
  readonly adopted: readonly string[];
  /** What stays in the baseline, unmanaged. */
  readonly unowned: readonly Remark[];
  /** Bodies that fail the checks, and so are declared with `check: false`. */
  readonly broken: readonly Remark[];
}

/**
 * Adopts an existing database: writes a baseline migration, declarations and wrappers.
 *
 * @example
 * const { unowned } = await pull({ url, schemas: ['billing'] });
 */
export function pull(options: PullOptions = {}): Promise<PullResult> {
  return inProject(options, async (settings) => {
    const { schemas = [], from, onProgress = () => undefined } = options;
    if (readMigrations(settings.migrations).length > 0) {
      throw failure({
        code: 'file-exists',
        message: 'there are migrations already, and a baseline must be the first',
        remedy: 'Move them away, or pull into another project.',
      });
    }
    onProgress('dumping the schema');
    const dump = tidyDump(
      from === undefined
        ? await dumpSchema(findTarget(options.url, settings), schemas)
        : readDump(resolve(settings.cwd, from)),
    );
    const name = nextName(undefined, 'baseline', new Date());
    const path = join(settings.migrations, `${name}.sql`);
    const baseline = parseMigration(migrationOf(name, path, dump));

    const { withShadow } = await import('../migrations/shadow.js');
    return withShadow(settings, [baseline], async (opening) => {
      const { adopt } = await import('../pull/adopt.js');
      const { wrapperChanges } = await import('../generate/wrappers.js');
      const shadow = await opening;
      onProgress('loading the dump');
      await replay(shadow, [baseline]);
      const { sources, claims, model, unowned, broken } = await adopt(
        settings,
        shadow,
        baseline,
        schemas,
        onProgress,
      );

      const declarations = [...sources].map(([file, content]) => ({
        path: join(settings.routines, file),
        content,
      }));
      const inTheWay = declarations.filter((file) => existsSync(file.path));
      throwIfErrors(
        inTheWay.map((file) =>
          asError({
            code: 'file-exists',
            message: `${file.path} would be overwritten`,
            remedy: 'Move it away, and pull again.',
          }),
        ),
      );
      const content = `${fileHeader([directive('baseline'), ...claims.map(formatClaim)])}\n${dump}`;
      const changes = [...declarations, ...wrapperChanges(settings.generated, model), { path, content }];
      applyChanges(changes);
      mkdirSync(settings.routines, { recursive: true });
      return {
        files: changes.map((change) => relative(settings.cwd, change.path)),
        adopted: claims.map(({ key }) => key),
        unowned,
        broken,
      };
    });
  });
}

import { withDatabase } from '../database/open.js';
import { findTarget } from '../database/target.js';
import { failure, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { Difference } from '../inspect/drift.js';
import { compareWithLedger, historyErrors } from '../migrations/compare.js';
import { requireMigrations } from '../migrations/files.js';
import { migrationWarnings } from '../migrations/ignored.js';
import { readLedger } from '../migrations/ledger.js';
import { ownershipAfter } from '../migrations/ownership.js';
import { parseMigrations } from '../migrations/parse.js';
import { replay } from '../migrations/replay.js';
import { inProject, type DatabaseOptions, type ProgressOptions } from './run.js';

export interface DriftResult {
  readonly database: string;
  readonly differences: readonly Difference[];
  /** The migrations that it has yet to run, which are left out of the comparison. */
  readonly pending: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

/**
 * Compares a database's routines, views, types and triggers with what its applied migrations make. It only reads.
 *
 * @example
 * const { differences } = await drift({ url });
 */
export function drift(options: DatabaseOptions & ProgressOptions = {}): Promise<DriftResult> {
  return inProject(options, async (settings) => {
    const target = findTarget(options.url, settings);
    const files = requireMigrations(settings.migrations);
    const { snapshotCatalog } = await import('../catalog/read.js');
    const { withShadow } = await import('../migrations/shadow.js');
    const { differencesBetween } = await import('../inspect/drift.js');

    const { entries, live } = await withDatabase(
      target,
      { scripts: files.map(({ text }) => text), readOnly: true },
      async ({ connection }) => {
        // A deploy between the two reads would look like drift.
        for (let before = await readLedger(connection); ;) {
          const [catalog, after] = [await snapshotCatalog(connection), await readLedger(connection)];
          if (before?.revision === after?.revision) return { entries: after?.entries ?? [], live: catalog };
          before = after;
        }
      },
    );
    if (entries.length === 0) {
      throw failure({
        code: 'no-ledger',
        message: `${target.label} has no record of any migration, so there is nothing to compare it with`,
        remedy:
          'Check the URL. If the schema came there by other means, record that with `routines migrate --baseline NAME`.',
      });
    }
    const comparison = compareWithLedger(files, entries);
    throwIfErrors(historyErrors({ ...comparison, missing: [...comparison.missing, ...comparison.ahead] }));
    const applied = parseMigrations(files.filter((file) => !comparison.pending.includes(file)));

    options.onProgress?.('replaying migrations');
    // What the setup makes is not compared, so the shadow must be seen before any migration has run.
    const hasSetup = settings.target.setup !== undefined;
    return withShadow(settings, hasSetup ? [] : applied, async (opening) => {
      const shadow = await opening;
      const { connection } = shadow;
      const platform = hasSetup ? await snapshotCatalog(connection) : undefined;
      await replay(shadow, applied);
      const expectation = {
        catalog: await snapshotCatalog(connection),
        platform,
        ownership: ownershipAfter(applied),
      };
      const { differences, warnings } = await differencesBetween(connection, expectation, live);
      const found = withLevels(warnings, settings.checks);
      throwIfErrors(found);
      return {
        database: target.label,
        differences,
        pending: comparison.pending.map(({ name }) => name),
        warnings: [...migrationWarnings(settings, files), ...found],
      };
    });
  });
}

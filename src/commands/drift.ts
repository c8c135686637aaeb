import { withDatabase } from '../database/open.js';
import { findTarget } from '../database/target.js';
import { failure, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import { hostOf, migrationWarnings, readApplied, requireHistory } from '../hosts/index.js';
import { ledgerFindings } from '../hosts/review.js';
import type { Difference } from '../inspect/drift.js';
import { compareWithLedger, historyErrors } from '../migrations/compare.js';
import { ownershipAfter } from '../migrations/ownership.js';
import { parseMigrations } from '../migrations/parse.js';
import { hasSetup } from '../migrations/platform.js';
import { replay } from '../migrations/replay.js';
import { equal } from '../support/collections.js';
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
    const files = await requireHistory(settings);
    const host = hostOf(settings);
    const { snapshotCatalog } = await import('../catalog/read.js');
    const { onlyExtensionsOf, withShadow } = await import('../migrations/shadow.js');
    const { differencesBetween } = await import('../inspect/drift.js');

    const { record, live } = await withDatabase(
      target,
      { scripts: files.map(({ text }) => text), readOnly: true },
      async ({ connection }) => {
        // A deploy between the two reads would look like drift.
        for (let before = await readApplied(connection, settings, files); ;) {
          const [catalog, after] = [
            await snapshotCatalog(connection),
            await readApplied(connection, settings, files),
          ];
          if (equal(before.entries, after.entries)) return { record: after, live: catalog };
          before = after;
        }
      },
    );
    const { entries } = record;
    if (entries.length === 0) {
      throw failure({
        code: 'no-ledger',
        message: `${target.label} has no record of any migration, so there is nothing to compare it with`,
        remedy: host
          ? `Check the URL, and that \`${host.advice.deploy}\` has run on it.`
          : 'Check the URL. If the schema came there by other means, record that with `routines migrate --baseline NAME`.',
      });
    }
    const comparison = compareWithLedger(files, entries);
    // Under a host, an edited file may be old news. What it has come to is then just what there is to find.
    const ofLedger = host ? ledgerFindings(host, settings, target.label, files, record) : [];
    const { missing, ahead, edited } = comparison;
    throwIfErrors([
      ...ofLedger,
      ...historyErrors({ ...comparison, edited: host ? [] : edited, missing: [...missing, ...ahead] }),
    ]);
    const applied = parseMigrations(files.filter((file) => !comparison.pending.includes(file)));

    options.onProgress?.('replaying migrations');
    // What the setup makes is not compared, so the shadow must be seen before any migration has run.
    return withShadow(settings, hasSetup(settings) ? onlyExtensionsOf(applied) : applied, async (opening) => {
      const shadow = await opening;
      const { connection } = shadow;
      const platform = hasSetup(settings) ? await snapshotCatalog(connection) : undefined;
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
        warnings: [...migrationWarnings(settings, files), ...ofLedger, ...found],
      };
    });
  });
}

import { withDatabase } from '../database/open.js';
import { findTarget } from '../database/target.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { hostOf, migrationWarnings, readApplied, requireHistory } from '../hosts/index.js';
import { ledgerFindings } from '../hosts/review.js';
import { requireSameSchema } from '../migrations/search-path.js';
import { compareWithLedger } from '../migrations/compare.js';
import { sortBy } from '../support/collections.js';
import { inProject, type DatabaseOptions } from './run.js';

export interface MigrationStatus {
  readonly name: string;
  /** `ahead` was applied by a later release; `unfinished` is a no-transaction file that stopped, or one that failed under a host; `skipped` is one that the host will never run. */
  readonly state: 'applied' | 'pending' | 'ahead' | 'edited' | 'missing' | 'unfinished' | 'skipped';
  readonly appliedAt?: string | undefined;
}

export interface StatusResult {
  readonly database: string;
  readonly migrations: readonly MigrationStatus[];
  /** About what lies among the migrations, and is not one; and about what a host has made of them. */
  readonly warnings: readonly Diagnostic[];
}

/**
 * Says which migrations are applied and which are pending. It only reads.
 *
 * @example
 * const isCurrent = (await status()).migrations.every(({ state }) => state === 'applied');
 */
export function status(options: DatabaseOptions = {}): Promise<StatusResult> {
  return inProject(options, async (settings) => {
    const target = findTarget(options.url, settings);
    const files = await requireHistory(settings);
    const ledger = await withDatabase(
      target,
      { scripts: files.map(({ text }) => text), readOnly: true },
      async ({ connection }) => {
        const found = await readApplied(connection, settings, files);
        if (found.entries.length > 0) await requireSameSchema(connection, files);
        return found;
      },
    );
    const { entries, pending, ahead, missing, edited, unfinished } = compareWithLedger(files, ledger.entries);

    const states = new Map<string, MigrationStatus['state']>();
    const groups = {
      applied: entries,
      pending,
      ahead,
      missing,
      edited,
      unfinished: unfinished ? [unfinished] : [],
      skipped: ledger.skipped,
    };
    for (const [state, members] of Object.entries(groups))
      for (const { name } of members) states.set(name, state as keyof typeof groups);
    const times = new Map(
      entries.map(({ name, appliedAt }) => [name, appliedAt && new Date(appliedAt).toISOString()]),
    );
    const host = hostOf(settings);
    // Drizzle's order is its journal's.
    const ordered = host
      ? [...new Set([...missing, ...files, ...ahead].map(({ name }) => name))]
      : sortBy(states.keys(), String);
    return {
      database: target.label,
      migrations: ordered.map((name) => ({
        name,
        state: states.get(name) ?? 'pending',
        appliedAt: times.get(name),
      })),
      warnings: [
        ...migrationWarnings(settings, files),
        ...(host ? ledgerFindings(host, settings, target.label, files, ledger) : []),
      ],
    };
  });
}

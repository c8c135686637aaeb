import { withDatabase } from '../database/open.js';
import { findTarget } from '../database/target.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { requireMigrations } from '../migrations/files.js';
import { migrationWarnings } from '../migrations/ignored.js';
import { readLedger } from '../migrations/ledger.js';
import { requireSameSchema } from '../migrations/search-path.js';
import { compareWithLedger } from '../migrations/compare.js';
import { sortBy } from '../support/collections.js';
import { inProject, type DatabaseOptions } from './run.js';

export interface MigrationStatus {
  readonly name: string;
  /** `ahead` was applied by a later release; `unfinished` is a no-transaction file that stopped. */
  readonly state: 'applied' | 'pending' | 'ahead' | 'edited' | 'missing' | 'unfinished';
  readonly appliedAt?: string | undefined;
}

export interface StatusResult {
  readonly database: string;
  readonly migrations: readonly MigrationStatus[];
  /** About what lies among the migrations, and is not one. */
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
    const files = requireMigrations(settings.migrations);
    const ledger = await withDatabase(
      target,
      { scripts: files.map(({ text }) => text), readOnly: true },
      async ({ connection }) => {
        const found = await readLedger(connection);
        if (found) await requireSameSchema(connection, files);
        return found;
      },
    );
    const { entries, pending, ahead, missing, edited, unfinished } = compareWithLedger(
      files,
      ledger?.entries ?? [],
    );

    const states = new Map<string, MigrationStatus['state']>();
    const groups = {
      applied: entries,
      pending,
      ahead,
      missing,
      edited,
      unfinished: unfinished ? [unfinished] : [],
    };
    for (const [state, members] of Object.entries(groups))
      for (const { name } of members) states.set(name, state as keyof typeof groups);
    const times = new Map(entries.map(({ name, appliedAt }) => [name, new Date(appliedAt).toISOString()]));
    return {
      database: target.label,
      migrations: sortBy(states, ([name]) => name).map(([name, state]) => ({
        name,
        state,
        appliedAt: times.get(name),
      })),
      warnings: migrationWarnings(settings, files),
    };
  });
}

import { withDatabase } from '../database/open.js';
import { findTarget } from '../database/target.js';
import { CommandError, locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import { compareWithLedger, historyErrors, orderErrors } from '../migrations/compare.js';
import type { Migration } from '../migrations/files.js';
import type { Settings } from '../project/config.js';
import type { Host } from './host.js';
import { readApplied } from './index.js';
import type { HostRecord } from './ledger.js';

/** Our own `migrate` refuses a history that has gone wrong. A host may not, so we look at its ledger and say so. */

export function ledgerFindings(
  host: Host | undefined,
  { checks }: Settings,
  label: string,
  migrations: readonly Migration[],
  { entries, skipped }: HostRecord,
): Diagnostic[] {
  const comparison = compareWithLedger(migrations, entries);
  if (!host) return [...historyErrors(comparison), ...orderErrors(migrations, comparison)];
  const { title, advice } = host;
  const about = (
    { name, path, text }: Migration,
    severity: Diagnostic['severity'],
    what: string,
    remedy: string,
  ): Diagnostic => ({
    severity,
    code: 'host-ledger',
    message: `${name} ${what}`,
    location: locationAt(path, text, 0),
    remedy,
  });
  const failed = migrations.filter(({ name }) => name === comparison.unfinished?.name);
  return withLevels(
    [
      ...skipped.map((file) =>
        about(
          file,
          'error',
          `will never run on ${label}: ${title} passes over a migration that is older than one it has applied`,
          'If no database has run it, move its entry to the end of the journal, with the present time as its "when", and generate.',
        ),
      ),
      ...failed.map((file) => about(file, 'warning', `has failed on ${label}`, advice.resolve(file.name))),
      ...comparison.edited.map((file) =>
        about(
          file,
          'warning',
          `has been edited since ${label} ran it`,
          `Restore it, and put the change in a new migration. ${advice.edited}`,
        ),
      ),
      ...orderErrors(migrations, comparison, '').map((each): Diagnostic => ({
        ...each,
        code: 'host-ledger',
      })),
    ],
    checks,
  );
}

export type Consulted =
  { readonly label: string; readonly record: HostRecord } | { readonly unread: string | undefined };

/** Reads the ledger of the database that the project names. Unless `url` is given, it is no failure if there is none to reach. */
export async function consultLedger(
  settings: Settings,
  migrations: readonly Migration[],
  url?: string,
): Promise<Consulted> {
  try {
    const target = findTarget(url, settings);
    const options = { scripts: migrations.map(({ text }) => text), readOnly: true };
    return {
      label: target.label,
      record: await withDatabase(target, options, ({ connection }) =>
        readApplied(connection, settings, migrations),
      ),
    };
  } catch (error) {
    if (url !== undefined || !(error instanceof CommandError)) throw error;
    return { unread: error.diagnostics[0]?.message };
  }
}

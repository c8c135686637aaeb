import { existsSync } from 'node:fs';
import type { Connection } from '../database/connection.js';
import { throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { HostName } from '../dsl/config.js';
import { requireFolder, type Migration } from '../migrations/files.js';
import { readLedger } from '../migrations/ledger.js';
import { readSettings, type ProjectOptions, type Settings } from '../project/config.js';
import { drizzle } from './drizzle/index.js';
import type { Edits, Host, Layout, Written } from './host.js';
import { kysely } from './kysely/index.js';
import { readHostLedger, recordForHost, type HostRecord } from './ledger.js';
import { leaveRoomAfter } from './naming.js';
import { own } from './own.js';
import { prisma } from './prisma.js';
import { supabase } from './supabase.js';
import { withCommits } from './transactions.js';

/** The migrations of a project, whichever tool owns them. */

export const HOSTS: Readonly<Record<HostName, Host>> = { prisma, drizzle, kysely, supabase };

export const hostOf = ({ host }: Settings): Host | undefined => host && HOSTS[host];

const layoutOf = (settings: Settings): Layout => hostOf(settings) ?? own;

export const loadSettings = (options: ProjectOptions): Promise<Settings> => readSettings(options, HOSTS);

/** In the order in which they apply. A project that has no folder yet has none. */
export async function readHistory(settings: Settings): Promise<Migration[]> {
  return layoutOf(settings).read(settings);
}

export async function requireHistory(settings: Settings): Promise<Migration[]> {
  requireFolder(settings.migrations);
  return readHistory(settings);
}

export async function writeHistory(
  settings: Settings,
  migrations: readonly Migration[],
  edits: Edits,
): Promise<Written> {
  if (settings.host) await leaveRoomAfter(migrations.at(-1), edits.added.length);
  const kept = migrations.filter((migration) => !edits.removed.includes(migration));
  const added = hostOf(settings)?.sharesTransaction ? withCommits(kept, edits.added) : edits.added;
  return layoutOf(settings).write(settings, migrations, { ...edits, added });
}

/** Throws if the config makes an error of any. */
export function migrationWarnings(settings: Settings, migrations: readonly Migration[]): Diagnostic[] {
  if (!existsSync(settings.migrations)) return [];
  const found = withLevels(layoutOf(settings).strays(settings, migrations), settings.checks);
  throwIfErrors(found);
  return found;
}

/** What a database has applied, by our ledger or the host's. */
export async function readApplied(
  connection: Connection,
  settings: Settings,
  migrations: readonly Migration[],
): Promise<HostRecord> {
  const host = hostOf(settings);
  return host
    ? readHostLedger(connection, host.ledger, migrations, settings)
    : { entries: (await readLedger(connection))?.entries ?? [], skipped: [] };
}

/**
 * For a database that we have migrated in the host's place, so that the host finds nothing to do there.
 * Unless the database is all ours, no row of the ledger is taken out.
 */
export async function recordInHostLedger(
  connection: Connection,
  settings: Settings,
  migrations: readonly Migration[],
  isOurs = true,
): Promise<void> {
  const host = hostOf(settings);
  if (!host) return;
  const recorded = isOurs ? [] : (await readApplied(connection, settings, migrations)).entries;
  const fresh = migrations.filter(({ name }) => !recorded.some((entry) => entry.name === name));
  if (isOurs || fresh.length > 0) await connection.run(recordForHost(host.ledger, fresh, settings, isOurs));
}

import type { Database } from '../database/open.js';
import { readApplied, recordInHostLedger } from '../hosts/index.js';
import { readLedger, recordApplied } from '../migrations/ledger.js';
import type { ParsedMigration } from '../migrations/parse.js';
import type { Settings } from '../project/config.js';
import { keepCopies } from './revisions.js';

/** `dev` applies a host's migrations itself, by our ledger. Neither tool may then run what the other has. */
export async function besideHost<T>(
  { connection, provideRole }: Database,
  settings: Settings,
  migrations: readonly ParsedMigration[],
  sync: () => Promise<T>,
): Promise<T> {
  const isEmbedded = provideRole !== undefined;
  if (settings.host && !isEmbedded) {
    const [theirs, ours] = [
      await readApplied(connection, settings, migrations),
      await readLedger(connection),
    ];
    const unknown = migrations.filter(
      ({ name }) =>
        theirs.entries.some((entry) => entry.name === name && entry.state === 'applied') &&
        !ours?.entries.some((entry) => entry.name === name),
    );
    await keepCopies(connection, unknown);
    await connection.run(unknown.map((migration) => recordApplied(migration, null)).join(';'));
  }
  const synced = await sync();
  await recordInHostLedger(connection, settings, migrations, isEmbedded);
  return synced;
}

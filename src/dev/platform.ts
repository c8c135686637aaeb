import { roleProvider, type Database } from '../database/open.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { createLedger, readLedger } from '../migrations/ledger.js';
import { onPlatform, standInsOn, type Platform } from '../migrations/platform.js';
import { USER_SCHEMA } from '../objects/shared/catalog-sql.js';
import { literal } from '../sql/quote.js';

const TABLE = 'routines_ledger.platform';

const HAS_OBJECTS = `select 1 from pg_catalog.pg_depend d join pg_catalog.pg_namespace n on n.oid = d.refobjid
  where d.refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass and ${USER_SCHEMA} limit 1`;

/**
 * Gives an empty development database the platform. One of the user's own that holds anything is taken to have it.
 * Returns the database as one that stands in for the target.
 */
export async function withPlatform(
  database: Database,
  platform: Platform,
): Promise<{ database: Database; warnings: Diagnostic[] }> {
  const { connection, label, provideRole } = database;
  const scratch = { isGuest: !provideRole, standIns: await standInsOn(connection, platform) };
  const ledger = await readLedger(connection);
  if (!ledger) await createLedger(connection);
  if (!ledger?.entries.length && !(await connection.value(HAS_OBJECTS))) {
    const unsaved = (): Promise<void> => Promise.resolve();
    const addRole = (name: string): Promise<void> => roleProvider(connection)(name).then(unsaved);
    await onPlatform(
      {
        ...scratch,
        label,
        connection,
        head: 0,
        snapshot: () => undefined,
        addRole,
        remember: unsaved,
        claimRoles: unsaved,
        close: unsaved,
      },
      platform,
    );
    await connection.run(
      `drop table if exists ${TABLE}; create table ${TABLE} as select ${literal(platform.checksum)}::text as checksum`,
    );
  }

  const isRecorded = await connection.value(`select to_regclass('${TABLE}')`);
  const built = isRecorded ? await connection.value(`select checksum from ${TABLE}`) : provideRole && '';
  const outdated: Diagnostic = {
    severity: 'warning',
    code: 'target-mismatch',
    message: "the config's target has changed since the development database was made",
    remedy: 'Make the same change in that database, or start again: routines dev --reset',
  };
  return {
    database: { ...database, scratch },
    warnings: built === undefined || built === platform.checksum ? [] : [outdated],
  };
}

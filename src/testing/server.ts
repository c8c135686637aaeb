import type { Connection } from '../database/connection.js';
import { scratchName, serverTarget, shadowOn } from '../database/server-shadow.js';
import { connectToServer } from '../database/server.js';
import { urlOfDatabase } from '../database/target.js';
import { recordInHostLedger } from '../hosts/index.js';
import { createLedger, recordApplied } from '../migrations/ledger.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { onPlatform, readPlatform } from '../migrations/platform.js';
import { replay } from '../migrations/replay.js';
import type { Settings } from '../project/config.js';
import { digest } from '../sql/names.js';
import { setClause } from '../sql/settings.js';

export interface Provided {
  readonly url: string;
  dispose(): Promise<void>;
}

/** So that code which migrates as it starts finds nothing to do. */
export async function recordAll(
  connection: Connection,
  settings: Settings,
  migrations: readonly ParsedMigration[],
): Promise<void> {
  if (settings.host) return recordInHostLedger(connection, settings, migrations);
  await createLedger(connection);
  await connection.run(migrations.map((migration) => recordApplied(migration, null)).join(';'));
}

/** It gets its name only when it is whole. */
async function buildTemplate(
  admin: Connection,
  url: string,
  label: string,
  template: string,
  settings: Settings,
  migrations: readonly ParsedMigration[],
): Promise<void> {
  const draft = scratchName('shadow');
  await admin.run(`create database ${draft} template template0`);
  try {
    const connection = await connectToServer({ url: urlOfDatabase(url, draft), label });
    const close = (): Promise<void> => connection.close();
    await onPlatform({ ...shadowOn(label, admin, connection), close }, readPlatform(settings))
      .then((shadow) => replay(shadow, migrations))
      .then(() => recordAll(connection, settings, migrations))
      .finally(close);
    await admin.run(`alter database ${draft} rename to ${template}`);
  } finally {
    await admin.run(`drop database if exists ${draft} with (force)`);
  }
}

/** Clones a template, which is built once for each state of a project's migrations, whichever process comes first. */
export async function cloneOnServer(
  serverUrl: string,
  settings: Settings,
  migrations: readonly ParsedMigration[],
  name: string,
): Promise<Provided> {
  const { url, label } = serverTarget(serverUrl);
  const project = `pg_routines_template_${digest(settings.root, 8)}`;
  const platform = readPlatform(settings);
  const template = `${project}_${digest(platform.checksum + migrations.map(({ name, checksum }) => name + checksum).join())}`;
  const asAdmin = async (work: (admin: Connection) => Promise<unknown>): Promise<void> => {
    const admin = await connectToServer({ url, label });
    await work(admin).finally(() => admin.close());
  };

  await asAdmin(async (admin) => {
    await admin.run(`select pg_advisory_lock(hashtextextended('${project}', 0))`);
    const templates = (
      await admin.run(`select datname from pg_database where starts_with(datname, '${project}_')`)
    ).map(([each]) => each ?? '');
    for (const outdated of templates.filter((each) => each !== template))
      await admin.run(`drop database ${outdated}`);
    if (!templates.includes(template)) await buildTemplate(admin, url, label, template, settings, migrations);
    await admin.run(`create database ${name} template ${template}`);
    // A copy does not get the settings that are stored for its template.
    const path = await admin.value(`select substr(c, 13) from pg_db_role_setting, unnest(setconfig) c
      where c ^@ 'search_path=' and setrole = 0 and setdatabase = (select oid from pg_database where datname = '${template}')`);
    if (path) await admin.run(`alter database ${name} ${setClause('search_path', path)}`);
  });
  return {
    url: urlOfDatabase(url, name),
    dispose: () => asAdmin((admin) => admin.run(`drop database if exists ${name} with (force)`)),
  };
}

import { randomBytes } from 'node:crypto';
import { failure } from '../diagnostics/diagnostic.js';
import type { Config } from '../dsl/config.js';
import { ident, literal } from '../sql/quote.js';
import { isFault, type Connection } from './connection.js';
import { provideServer } from './container.js';
import { connectToServer } from './server.js';
import type { Shadow } from './shadow.js';
import { parseTarget, urlOfDatabase, type ServerTarget } from './target.js';

/** A shadow in a throwaway database. Roles belong to the whole server, so those made for it are marked, and dropped. */

const ROLE_MARK = literal(
  'Made for a pg-routines shadow database, and dropped with the last one that uses it.',
);

export function serverTarget(url: string): ServerTarget & { readonly url: string } {
  const target = parseTarget(url, '.');
  if (target.kind === 'server') return { ...target, url };
  throw failure({
    code: 'bad-config',
    message: 'a scratch database needs the URL of a server',
    remedy: 'Leave the URL out to use the embedded PostgreSQL.',
  });
}

export const scratchName = (purpose: string): string =>
  `pg_routines_${purpose}_${randomBytes(8).toString('hex')}`;

const roleNames = async (connection: Connection): Promise<string[]> =>
  (await connection.run('select rolname from pg_catalog.pg_roles')).map(([name]) => name ?? '');

async function dropMarkedRoles(admin: Connection): Promise<void> {
  // Another shadow may have made a role and not yet granted it anything.
  const others = `select from pg_database where datname like 'pg\\_routines\\_shadow\\_%' and oid in (select datid from pg_stat_activity)`;
  const marked = await admin.run(
    `select rolname from pg_roles where shobj_description(oid, 'pg_authid') = ${ROLE_MARK} and not exists (${others})`,
  );
  // This fails while a database still refers to the role.
  for (const [name] of marked) await admin.run(`drop role ${ident(name ?? '')}`).catch(() => undefined);
}

export function shadowOn(label: string, admin: Connection, connection: Connection): Omit<Shadow, 'close'> {
  const mark = (name: string): string => `comment on role ${ident(name)} is ${ROLE_MARK}`;
  return {
    label,
    connection,
    isGuest: true,
    standIns: new Set(),
    head: 0,
    snapshot: () => undefined,
    remember: () => Promise.resolve(),
    async addRole(name) {
      await admin.run(`create role ${ident(name)}; ${mark(name)}`).catch((error: unknown) => {
        if (!isFault(error, '42710', '23505')) throw error;
      });
    },
    async claimRoles() {
      const seenHere = await roleNames(connection);
      const committed = await roleNames(admin);
      for (const name of seenHere.filter((role) => !committed.includes(role)))
        await connection.run(mark(name));
    },
  };
}

export async function openServerShadow(choice: NonNullable<Config['shadow']>): Promise<Shadow> {
  const server = await provideServer(choice);
  const cleanups: (() => Promise<unknown>)[] = [() => server.stop()];
  async function close(): Promise<void> {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup().catch(() => undefined);
  }

  try {
    const { url, label } = serverTarget(server.url);
    const admin = await connectToServer({ url, label });
    cleanups.push(
      () => admin.close(),
      () => dropMarkedRoles(admin),
    );
    const name = scratchName('shadow');
    await admin.run(`create database ${name} template template0`).catch((error: unknown) => {
      if (!isFault(error)) throw error;
      throw failure({
        code: 'shadow-unavailable',
        message: `cannot create a shadow database on ${label}: ${error.message}`,
        remedy: 'Give its user CREATEDB, or name another server.',
      });
    });
    cleanups.push(() => admin.run(`drop database ${name} with (force)`));
    const connection = await connectToServer({ url: urlOfDatabase(url, name), label });
    cleanups.push(() => connection.close());
    return { ...shadowOn(`the shadow on ${label}`, admin, connection), close };
  } catch (error) {
    await close();
    throw error;
  }
}

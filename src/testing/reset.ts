import type pg from 'pg';
import { Connection } from '../database/connection.js';
import { failure } from '../diagnostics/diagnostic.js';
import { RESET_SESSION } from '../migrations/execute.js';
import { TAKE_UP_SEARCH_PATH } from '../migrations/stored-settings.js';
import { memoised } from '../support/collections.js';
import type { Rewinder } from './rewind.js';

/** DISCARD ALL, but for the prepared statements, which `pg` would take to be there still. */
const NEW_SESSION = `rollback; close all; ${RESET_SESSION}; discard sequences; unlisten *;
  select pg_catalog.pg_advisory_unlock_all(); ${TAKE_UP_SEARCH_PATH}`;

const connectionOf = memoised((client: pg.PoolClient) => new Connection(client));

/** Gives the pool's connections new sessions, and puts the rows back. False if the database must be made afresh. */
export async function rewindPool(db: pg.Pool, rewinder: Rewinder | undefined): Promise<boolean> {
  if (db.ending || db.totalCount > db.idleCount)
    throw failure({
      code: 'bad-usage',
      message: `the test database cannot be reset: ${db.ending ? 'its pool has been ended' : 'a connection of its pool is still in use'}`,
      remedy: 'Await every query and end every transaction first, and leave it to close() to end the pool.',
    });
  const clients = await Promise.all(Array.from({ length: db.idleCount || 1 }, () => db.connect()));
  const sessions = clients.map(connectionOf);
  let isRewound = false;
  try {
    await Promise.all(sessions.map((session) => session.run(NEW_SESSION)));
    return (isRewound = (sessions[0] && (await rewinder?.rewind(sessions[0]))) ?? false);
  } finally {
    for (const client of clients) client.release(!isRewound);
  }
}

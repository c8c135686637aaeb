import { isDriverError } from '../errors.js';
import { execute, type Session } from './driver.js';

/** Transactions by plain statements, for clients that have no way of their own. */

/** `pg` gave up waiting. The server may still be at work, and a statement that was queued was never sent. */
export const isClientTimeout = (error: unknown): boolean =>
  (error as Partial<Error> | undefined)?.message === 'Query read timeout';

const MOST_REFUSALS = 3;

/**
 * Runs a statement that clears up, or else closes the connection. One that cannot be closed is not left to
 * anyone else while the server is still busy, and gets a few more tries.
 */
export async function clearUp(session: Session, text: string): Promise<void> {
  for (let refusals = 0; refusals < MOST_REFUSALS;) {
    try {
      return await execute(session, text, true);
    } catch (error) {
      if (session.discard) return session.discard();
      if (!isClientTimeout(error)) refusals++;
    }
  }
}

export const rollBack = (session: Session): Promise<void> => clearUp(session, 'rollback');

export async function begin(session: Session): Promise<void> {
  try {
    await execute(session, 'begin', true);
  } catch (error) {
    await rollBack(session);
    throw error;
  }
}

/** COMMIT quietly rolls back a transaction that someone else's statement has failed; any other statement says so. */
export async function commit(session: Session): Promise<void> {
  // Both are queued at once, so that nothing comes between them.
  const [checked, committed] = await Promise.allSettled([
    execute(session, 'select', true),
    execute(session, 'commit', true),
  ]);
  // A COMMIT that the server has refused has ended the transaction all the same.
  if (committed.status === 'rejected' && !isDriverError(committed.reason)) await rollBack(session);
  for (const outcome of [checked, committed]) if (outcome.status === 'rejected') throw outcome.reason;
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DatabaseConnection, Kysely } from 'kysely';

/** More than the promise steps between the end of one use of a connection and the start of the next. */
const STEPS = 12;

/**
 * Whether an instance is bound to one connection, as one from `connection()` is, or draws on a pool. Kysely does
 * not say, but only a bound instance can lend a connection at once, and only a pool can lend two.
 */
export async function isBound(db: Kysely<unknown>): Promise<boolean> {
  const executor = db.getExecutor();
  function ask(): { isAtOnce: boolean; connection: Promise<DatabaseConnection> } {
    let isAtOnce = false;
    const connection = executor.provideConnection((lent) => ((isAtOnce = true), Promise.resolve(lent)));
    connection.catch(() => undefined);
    return { isAtOnce, connection };
  }

  const first = ask();
  if (first.isAtOnce) return true;
  const second = ask();
  if ((await first.connection) !== (await second.connection)) return false;

  // It is a pool with one connection to spare, or a bound instance that is busy. That is free just after a use.
  async function findGap(): Promise<boolean> {
    for (let step = 0; step < STEPS; step++) {
      await Promise.resolve();
      if (ask().isAtOnce) return true;
    }
    return false;
  }
  const { hasGap } = await executor.provideConnection(async () => {
    // By then, whoever was about to ask is in the queue, and cannot take the gap.
    await nextTurn();
    return { hasGap: findGap() };
  });
  return hasGap;
}

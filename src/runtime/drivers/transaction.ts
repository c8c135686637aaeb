import { AsyncLocalStorage } from 'node:async_hooks';
import { execute, queue, type Driver, type Session } from './driver.js';

/** A transaction that spans several uses of one connection. */
export interface Scope {
  readonly driver: Driver;
  /** Ends the transaction, unless it is the application's, and gives the connection back. */
  end(outcome: 'commit' | 'rollback'): Promise<void>;
}

/** COMMIT quietly rolls back a transaction that someone else's statement has failed; any other statement says so. */
async function finish(session: Session, outcome: string, isShared: boolean): Promise<void> {
  try {
    if (isShared && outcome === 'commit') await execute(session, 'select', true);
  } finally {
    await execute(session, outcome, true);
  }
}

/** Keeps a connection until the scope ends. If ending fails, the driver learns why. */
function pinned(pool: Driver, acceptsBinary: boolean): Promise<Scope> {
  return new Promise((resolve, reject) => {
    const used = pool.use(async (session) => {
      const ours = !(await session.inTransaction());
      if (ours) await execute(session, 'begin');
      const inside: Session = { ...session, inTransaction: () => Promise.resolve(true) };
      const inTurn = queue();
      const outcome = await new Promise<string>((choose) => {
        resolve({
          driver: {
            ...pool,
            shared: true,
            use: (work) => inTurn(() => work(inside)),
            acceptsBinary: () => acceptsBinary,
          },
          end(chosen) {
            choose(chosen);
            return used;
          },
        });
      });
      if (ours) await inTurn(() => finish(session, outcome, pool.shared));
    });
    used.catch(reject);
  });
}

/** How many scopes rely on a transaction that one of them opened on a shared connection. */
const holders = new WeakMap<Driver, { count: number; failed: boolean }>();

/** The connection is left free between uses, so the application can query it while it reads a stream. */
async function joined(driver: Driver): Promise<Scope> {
  const held = await driver.use(async (session) => {
    if (!holders.has(driver) && !(await session.inTransaction())) {
      await execute(session, 'begin');
      holders.set(driver, { count: 0, failed: false });
    }
    const current = holders.get(driver);
    if (current) current.count++;
    return current;
  });
  return {
    driver,
    async end(outcome) {
      if (!held) return;
      held.failed ||= outcome === 'rollback';
      await driver.use(async (session) => {
        if (--held.count > 0) return;
        holders.delete(driver);
        await finish(session, held.failed ? 'rollback' : 'commit', true);
        if (held.failed && outcome === 'commit') {
          throw new Error('rolled back: another call on this connection failed in the same transaction');
        }
      });
    },
  };
}

/**
 * Joins the connection's transaction, or opens one. An `exclusive` one makes other calls on a shared
 * connection wait, so that none of them is reported done and then rolled back with it.
 */
export async function begin(driver: Driver, exclusive: boolean): Promise<Scope> {
  await driver.settle?.();
  const mayPin = !driver.shared || (exclusive && !(await driver.use((session) => session.inTransaction())));
  return mayPin ? pinned(driver, await driver.acceptsBinary()) : joined(driver);
}

const lent = new AsyncLocalStorage<{ readonly outer: Driver; readonly inner: Driver }>();
let lenders = 0;

/** Calls that `work` leads to, such as those of a batch's source, get the scope's connection without waiting. */
export async function lending<T>(outer: Driver, inner: Driver, work: () => Promise<T>): Promise<T> {
  if (!outer.shared || outer === inner) return work();
  const loan = { outer, inner };
  lenders++;
  try {
    return await lent.run(loan, work);
  } finally {
    loan.inner = outer;
    // While it is enabled, every promise in the process costs more.
    if (--lenders === 0) lent.disable();
  }
}

export function borrowed(driver: Driver): Driver {
  const loan = lenders > 0 ? lent.getStore() : undefined;
  return loan?.outer === driver ? loan.inner : driver;
}

/** The error that led to a rollback says more than one from the rollback itself. */
export async function abandon(scope: Scope): Promise<void> {
  await scope.end('rollback').catch(() => undefined);
}

/** For work that keeps the session to itself from start to end. */
export async function atomically<T>(session: Session, work: () => Promise<T>): Promise<T> {
  if (await session.inTransaction()) return work();
  await execute(session, 'begin');
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await execute(session, 'rollback', true).catch(() => undefined);
    throw error;
  }
  await execute(session, 'commit', true);
  return result;
}

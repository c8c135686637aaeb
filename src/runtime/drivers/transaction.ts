import { execute, type Driver, type Session } from './driver.js';

/** A transaction that spans several uses of one connection. */
export interface Scope {
  readonly driver: Driver;
  /** Ends the transaction, unless it is the application's, and gives the connection back. */
  end(outcome: 'commit' | 'rollback'): Promise<void>;
}

/** Keeps a pooled connection until the scope ends. If ending fails, the driver learns why. */
function pinned(pool: Driver, acceptsBinary: boolean): Promise<Scope> {
  return new Promise((resolve, reject) => {
    const used = pool.use(async (session) => {
      const ours = !(await session.inTransaction());
      if (ours) await execute(session, 'begin');
      const inside: Session = { ...session, inTransaction: () => Promise.resolve(true) };
      const outcome = await new Promise<string>((finish) => {
        resolve({
          driver: {
            ...pool,
            shared: true,
            use: (work) => work(inside),
            acceptsBinary: () => Promise.resolve(acceptsBinary),
          },
          end(chosen) {
            finish(chosen);
            return used;
          },
        });
      });
      if (ours) await execute(session, outcome);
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
        await execute(session, held.failed ? 'rollback' : 'commit');
        if (held.failed && outcome === 'commit') {
          throw new Error('rolled back: another call on this connection failed in the same transaction');
        }
      });
    },
  };
}

/** Joins the connection's transaction, or opens one. */
export async function begin(driver: Driver): Promise<Scope> {
  return driver.shared ? joined(driver) : pinned(driver, await driver.acceptsBinary());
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
    await execute(session, 'rollback').catch(() => undefined);
    throw error;
  }
  await execute(session, 'commit');
  return result;
}

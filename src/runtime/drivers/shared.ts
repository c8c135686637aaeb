import { AsyncLocalStorage } from 'node:async_hooks';
import type { Driver, Transact, Use } from './driver.js';
import { probeBinary, type Traits } from './probes.js';
import { begin, commit, rollBack } from './transaction.js';

/** One connection, which the application may use too. */
export interface SharedConnection {
  readonly use: Use;
  readonly traits: Traits;
  /** The client's own way to run a transaction, if that makes the application's queries wait. */
  readonly transaction?: (<T>(work: (inside: Driver) => Promise<T>) => Promise<T>) | undefined;
}

/** Runs pieces of work one after another, whatever becomes of each. */
function queue(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work, work);
    last = result;
    return result;
  };
}

/** For each connection that a batch holds, the driver for the calls that the batch itself leads to. */
const batches = new AsyncLocalStorage<Map<Driver, Driver>>();
let batchesRunning = 0;

/** Calls that `work` leads to, such as those of a batch's source, run in the batch's transaction without waiting. */
async function asBatch<T>(outer: Driver, inner: Driver, work: () => Promise<T>): Promise<T> {
  const held = new Map(batches.getStore()).set(outer, inner);
  batchesRunning++;
  try {
    return await batches.run(held, work);
  } finally {
    held.delete(outer);
    // While it is enabled, every promise in the process costs more.
    if (--batchesRunning === 0) batches.disable();
  }
}

const batchOn = (driver: Driver): Driver | undefined =>
  batchesRunning > 0 ? batches.getStore()?.get(driver) : undefined;

/** Calls take turns, so that none is reported done and then rolled back with another. Only a stream lets them in. */
export function sharedDriver(connection: SharedConnection): Driver {
  const inTurn = queue();
  const use: Use = (work) => inTurn(() => connection.use(work));
  /** A transaction that we opened, and how many rely on it. */
  let ours: { holders: number; hasFailed: boolean } | undefined;

  async function joining<T>(work: (inside: Driver) => Promise<T>, onLent?: () => void): Promise<T> {
    const held = await use(async (session) => {
      onLent?.();
      if (!ours && !(await session.inTransaction())) {
        await begin(session);
        ours = { holders: 0, hasFailed: false };
      }
      if (ours) ours.holders++;
      return ours;
    });
    if (!held) return work(driver);

    const leave = (isDone: boolean): Promise<void> =>
      use(async (session) => {
        held.hasFailed ||= !isDone;
        if (--held.holders === 0) {
          ours = undefined;
          await (held.hasFailed ? rollBack(session) : commit(session));
        }
        if (held.hasFailed) throw new Error('rolled back: another call failed in the same transaction');
      });
    const result = await work(driver).catch(async (error: unknown) => {
      await leave(false).catch(() => undefined);
      throw error;
    });
    await leave(true);
    return result;
  }

  const transaction: Transact = async (work, { span, onLent, onAlone }) => {
    if (span === 'stream') return joining(work, onLent);
    const alone = await inTurn(async () => {
      const isOpen = await connection.use((session) => (onLent(), session.inTransaction()));
      if (isOpen) return undefined;
      if (span === 'call') onAlone?.();
      if (span === 'call' && connection.transaction) return { result: await connection.transaction(work) };
      const inner = sharedDriver(connection);
      const run = (): ReturnType<typeof work> => inner.transaction(work, { span: 'stream', onLent });
      return { result: await (span === 'batch' ? asBatch(driver, inner, run) : run()) };
    });
    return alone ? alone.result : ours ? joining(work) : work(driver);
  };

  const driver: Driver = {
    use: (work) => (batchOn(driver)?.use ?? use)(work),
    transaction: (work, options) => (batchOn(driver)?.transaction ?? transaction)(work, options),
    acceptsBinary: () => probeBinary(connection.traits, driver.use),
  };
  return driver;
}

/** For a connection that is ours until the transaction ends. */
export function pooledTransaction(use: Use, traits: Traits): Transact {
  return (work, { onLent, onAlone }) =>
    use((session) => {
      onAlone?.();
      return sharedDriver({ use: (step) => step(session), traits }).transaction(work, {
        span: 'stream',
        onLent,
      });
    });
}

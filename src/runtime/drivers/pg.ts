import type { Client, ClientBase, Pool } from 'pg';
import type { Driver, Use } from './driver.js';
import { queryClassOf } from './pg-exchange.js';
import { pgSession } from './pg-session.js';
import { probeBinary, type Traits } from './probes.js';
import { pooledTransaction, sharedDriver } from './shared.js';

const traitsOf = (clientClass: unknown): Traits => ({
  acceptsBinary: queryClassOf(clientClass) ? true : undefined,
});

/** The statement in flight is rejected too; without a listener, a lost connection would end the process. */
export function ignoreError(): void {}

export function clientDriver(client: ClientBase): Driver {
  // The application's later statements would otherwise join a transaction that nobody commits.
  const discard = (): void => void (client as Partial<Client>).end?.().catch(ignoreError);
  return sharedDriver({
    use: (work) => work(pgSession(client, { discard })),
    traits: traitsOf(client.constructor),
  });
}

export function poolDriver(pool: Pool): Driver {
  const traits = traitsOf((pool as { Client?: unknown }).Client);
  const use: Use = async (work) => {
    const client = await pool.connect();
    client.on('error', ignoreError);
    let isBroken = false as boolean;
    const discard = (): void => void (isBroken = true);
    try {
      const session = pgSession(client, {
        pool,
        cancelVia: driver,
        onDoubt: discard,
        discard,
        keepsRole: true,
      });
      session.inTransaction = () => Promise.resolve(false);
      return await work(session);
    } finally {
      if (!isBroken) client.off('error', ignoreError);
      client.release(isBroken);
    }
  };
  const driver: Driver = {
    use,
    transaction: pooledTransaction(use, traits),
    acceptsBinary: () => probeBinary(traits, use),
  };
  return driver;
}

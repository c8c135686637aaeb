import type { ClientBase, Pool } from 'pg';
import { isDriverError, RoutineError } from '../errors.js';
import { CATCH_UP, probeTransaction, queue, type Driver, type Session } from './driver.js';
import { cancelStatement } from './pg-cancel.js';
import { exchange } from './pg-exchange.js';

/** Newer releases of `pg` remember what the server last said about the transaction. */
interface TransactionStatus {
  readonly readyForQuery?: boolean;
  getTransactionStatus?(): string | null;
}

export function clientSession(client: ClientBase): Session {
  const known = client as TransactionStatus;
  const status = (): string | null | undefined =>
    known.readyForQuery ? known.getTransactionStatus?.() : undefined;
  let prelude: string | undefined;
  const session: Session = {
    raw: true,
    query(statement, read, hooks) {
      const sent = prelude ? { ...statement, prelude } : statement;
      prelude = undefined;
      // Until it is sent, what runs on this client is someone else's statement.
      return exchange(client, sent, read, hooks && (() => hooks.onStart(() => cancelStatement(client))));
    },
    inTransaction: async () => (status() ? status() !== 'I' : probeTransaction(session)),
    catchUp: () => void (prelude = status() === 'I' ? undefined : CATCH_UP),
  };
  return session;
}

const always = (): boolean => true;

export function clientDriver(client: ClientBase): Driver {
  const session = clientSession(client);
  const inTurn = queue();
  return { shared: true, acceptsBinary: always, use: (work) => inTurn(() => work(session)) };
}

/** The statement in flight is rejected too; without a listener, a lost connection would end the process. */
export function ignoreError(): void {}

/** Whether a connection is still good after this error. */
function isHarmless(error: unknown): boolean {
  // Classes 08 and 57P end the connection. The severity would say so too, but it is translated.
  return (error instanceof RoutineError || isDriverError(error)) && !/^(?:08|57P)/.test(error.code);
}

export function poolDriver(pool: Pool): Driver {
  return {
    shared: false,
    acceptsBinary: always,
    async use(work) {
      const client = await pool.connect();
      client.on('error', ignoreError);
      let broken = false;
      try {
        return await work({ ...clientSession(client), inTransaction: () => Promise.resolve(false) });
      } catch (error) {
        broken = !isHarmless(error);
        throw error;
      } finally {
        if (!broken) client.off('error', ignoreError);
        client.release(broken);
      }
    },
  };
}

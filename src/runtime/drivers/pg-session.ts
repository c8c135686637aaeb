import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase, Pool } from 'pg';
import { isDriverError, RoutineError } from '../errors.js';
import {
  CATCH_UP,
  execute,
  flatValues,
  selectOne,
  type Driver,
  type Fields,
  type QueryHooks,
  type ReadRow,
  type Session,
  type Statement,
} from './driver.js';
import { cancelRequests } from './pg-cancel.js';
import { exchange, queryClassOf, takesExchanges } from './pg-exchange.js';
import { preparedOn } from './pg-prepared.js';
import { probeTransaction, tagged } from './probes.js';

/** What `pg` knows of a client's state. Only newer releases remember what the server said of the transaction. */
interface ClientState {
  readonly binary?: boolean;
  readonly processID?: number;
  readonly readyForQuery?: boolean;
  getTransactionStatus?(): string | null;
}

const BACKEND_PID = 'pg_catalog.pg_backend_pid()';

export const AS_TEXT = { getTypeParser: (): StringConstructor => String };

/** The server's last word on the transaction, unless a statement is under way: `I` for none. */
export function transactionStatus(client: ClientBase): string | undefined {
  const state = client as ClientState;
  return (state.readyForQuery ? state.getTransactionStatus?.() : undefined) ?? undefined;
}

/** Resolves once all that was queued before it is over, and says whether the server answered. */
const ping = (client: ClientBase): Promise<boolean> =>
  client.query({ text: '' }).then(
    () => true,
    () => false,
  );

/** Whether a connection is still good after this error. A severity may be translated, so the server is asked. */
export async function survives(client: ClientBase, error: unknown): Promise<boolean> {
  return isDriverError(error) && (error.severity === 'ERROR' || ping(client));
}

/** The way that works on anything with pg's `query`. */
async function plainQuery<Row>(client: ClientBase, statement: Statement, read: ReadRow<Row>): Promise<Row[]> {
  const values = flatValues(statement);
  const { rows } = await client.query({ text: statement.text, values, rowMode: 'array', types: AS_TEXT });
  return rows.map((fields: Fields, index) => read(fields, index));
}

/** How long a call that has failed waits for its statement to be cancelled. */
const PARTING_MS = 1000;

export interface Owner {
  readonly pool?: Pool;
  /** Where to cancel from, if the client cannot send a request itself. */
  readonly cancelVia?: Driver;
  /** The connection is lost, or may still be at work. */
  readonly onDoubt?: () => void;
  readonly discard: () => void;
  readonly keepsRole?: boolean;
}

export function pgSession(
  client: ClientBase,
  { pool, cancelVia, onDoubt, discard, keepsRole }: Owner,
): Session {
  const state = client as ClientState;
  const isQuick = takesExchanges(client);
  const isBusy = (): boolean => state.readyForQuery !== true;
  let mustCatchUp = false;
  let mustAsk = false;

  /** A pooler makes up the process ID that it announces. The question goes along with the statement, and its answer comes first. */
  async function asking<Row>(statement: Statement, read: ReadRow<Row>): Promise<Row[]> {
    mustAsk = false;
    const before = [...(statement.before ?? []), { text: `select ${BACKEND_PID}` }];
    const rows = await send({ ...statement, before }, (fields, index) => {
      if (index > 0) return read(fields, index - 1);
      preparedOn(client).isDirect = fields[0] === String(state.processID);
      return undefined as Row;
    });
    return rows.slice(1);
  }

  function send<Row>(statement: Statement, read: ReadRow<Row>): Promise<Row[]> {
    if (mustAsk) return asking(statement, read);
    const isFirst = !isBusy();
    const sent = mustCatchUp
      ? { ...statement, before: [{ text: CATCH_UP }, ...(statement.before ?? [])] }
      : statement;
    mustCatchUp = false;
    return (isQuick ? exchange : plainQuery)(client, sent, read).catch(async (error: unknown) => {
      if (error instanceof RoutineError || (await survives(client, error))) throw error;
      onDoubt?.();
      // The client has stopped listening, but the server would go on and commit what we are about to call a failure.
      const cancel = isFirst && !isDriverError(error) ? cancelRequests(client, pool) : undefined;
      if (cancel) await Promise.race([cancel(), sleep(PARTING_MS, undefined, { ref: false })]);
      throw error;
    });
  }

  /** A cancel request ends whatever the server is running, so none is sent until that is our statement. */
  async function sendWatched<Row>(
    statement: Statement,
    read: ReadRow<Row>,
    hooks: QueryHooks,
  ): Promise<Row[]> {
    const cancel = cancelRequests(client, pool);
    if (!cancel) return send(tagged(statement, hooks, cancelVia), read);
    if (isBusy()) await hooks.waitFor(ping(client));
    if (isBusy()) void ping(client).then((isOurTurn) => isOurTurn && hooks.onStart(cancel));
    else hooks.onStart(cancel);
    return send(statement, read);
  }

  const session: Session = {
    raw: isQuick || (!!queryClassOf(client.constructor) && !state.binary),
    pipelines: isQuick,
    keepsRole: keepsRole && isQuick && !preparedOn(client).hasSeenSet,
    prepares(isFragile) {
      if (!isQuick || isBusy()) return false;
      const { isDirect } = preparedOn(client);
      mustAsk = isDirect === undefined;
      // Inside a transaction, a statement that has gone stale could not be tried again.
      return isDirect === true && (!isFragile || transactionStatus(client) === 'I');
    },
    cancelsThroughPool: () => !cancelRequests(client, pool),
    query: (statement, read, hooks) => (hooks ? sendWatched(statement, read, hooks) : send(statement, read)),
    async inTransaction() {
      const status = transactionStatus(client);
      return status ? status !== 'I' : probeTransaction(session);
    },
    catchUp() {
      if (transactionStatus(client) === 'I') return undefined;
      mustCatchUp = isQuick;
      return isQuick ? undefined : execute(session, CATCH_UP);
    },
    // libpq prints notices itself, and passes none on.
    listen:
      'native' in client
        ? undefined
        : (onNotice) => (client.on('notice', onNotice), () => client.off('notice', onNotice)),
    isDirect: async () => (await selectOne(session, [BACKEND_PID]))[0] === String(state.processID),
    discard,
  };
  return session;
}

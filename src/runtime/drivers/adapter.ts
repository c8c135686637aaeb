import type { Adapter, AdapterQuery } from '../call-types.js';
import { isDriverError, Unsupported, type DriverError } from '../errors.js';
import {
  CATCH_UP,
  execute,
  flatValues,
  type Driver,
  type Fields,
  type Session,
  type Statement,
  type Use,
} from './driver.js';
import { probeTransaction, tagged, type Traits } from './probes.js';
import { sharedDriver } from './shared.js';

/** A driver for any client that can run a statement. Parameters and columns are all text, so it has nothing to convert. */

type Query<Running> = (text: string, values: unknown[], statement: Statement) => Running;
type Lend<Running> = <T>(work: (query: Query<Running>) => Promise<T>) => Promise<T>;
type Rows = ReturnType<AdapterQuery>;

/** What `adapt` takes, and what only our own adapters say besides. */
export interface Client<Running extends Rows = Rows> extends Omit<
  Adapter<Running>,
  'query' | 'transaction' | 'connection'
> {
  readonly query: Query<Running>;
  readonly transaction?: Lend<Running> | undefined;
  readonly connection?: Lend<Running> | undefined;
  /** It is one connection, on which the application may have begun a transaction by a statement. */
  readonly isConnection?: boolean;
  /** The same, but only the client's own `transaction` keeps others out of ours. */
  readonly isPoolOfOne?: boolean;
  /** Where to cancel from, if it is a transaction. */
  readonly pool?: Driver | undefined;
  /** Whether its errors leave out where they were raised. */
  readonly hidesContext?: boolean;
  readonly session?: Pick<Session, 'prepares' | 'alwaysPrepares'>;
}

function asDriverError(client: Pick<Client, 'serverError' | 'hidesContext'>, thrown: unknown): unknown {
  if (!client.serverError || isDriverError(thrown)) return thrown;
  const fields = client.serverError(thrown);
  if (!fields) return thrown;
  const { message, code, severity = 'ERROR', detail, hint, constraint, where, position, routine } = fields;
  const error: DriverError = Object.assign(new Error(message), {
    code,
    severity,
    detail,
    hint,
    constraint,
    position,
    routine,
  });
  // The client's own error may hold a row of the user's, so it is not printed.
  return Object.defineProperties(error, {
    where: { value: where ?? (client.hidesContext ? 'unknown' : undefined) },
    original: { value: thrown },
  });
}

/** If the request fails, the statement runs to its end, and counts. What `send` returns may be the statement itself. */
async function cancelQuietly(send: () => unknown): Promise<void> {
  await Promise.resolve()
    .then(send)
    .catch(() => undefined);
}

function sessionOn<Running extends Rows>(client: Client<Running>, pool: Driver | undefined): Session {
  const { query, cancel, isTransaction = false, isConnection = false } = client;
  const session: Session = {
    ...client.session,
    raw: false,
    readsText: true,
    roams: !isTransaction && !isConnection,
    keepsRole: !isTransaction && !isConnection && !client.isPoolOfOne,
    cancelsThroughPool: () => !cancel && (isTransaction || client.transaction !== undefined),
    needsCancelWith: !cancel && !pool,
    async query(statement, read, hooks) {
      const { text } = hooks && !cancel ? tagged(statement, hooks, pool) : statement;
      let rows: Awaited<Rows>;
      try {
        const running = query(text, flatValues(statement), statement);
        if (cancel) hooks?.onStart(() => cancelQuietly(() => cancel(running)));
        rows = await running;
      } catch (error) {
        throw asDriverError(client, error);
      }
      if (rows.length > 0 && !Array.isArray(rows[0]))
        throw new Unsupported("the adapter's query must give each row as an array");
      const results = [];
      for (let i = 0; i < rows.length; i++) results.push(read(rows[i] as Fields, i));
      return results;
    },
    inTransaction: async () => isTransaction || probeTransaction(session),
    catchUp: () => (isTransaction ? execute(session, CATCH_UP) : undefined),
  };
  return session;
}

function oneConnection<Running extends Rows>(client: Client<Running>, traits: Traits): Driver {
  const session = sessionOn(client, client.pool);
  return sharedDriver({ use: (work) => work(session), traits });
}

export function adaptedDriver<Running extends Rows>(client: Client<Running>): Driver {
  const traits: Traits = { acceptsBinary: client.binary ?? false };
  if (client.isTransaction || client.isConnection) return oneConnection(client, traits);

  const { transaction, connection } = client;
  // What a pool may prepare, one of its transactions may not.
  const lent = (query: Query<Running>, scope: Partial<Client<Running>>): Client<Running> => ({
    ...client,
    query,
    pool: driver,
    session: client.session?.alwaysPrepares ? client.session : undefined,
    ...scope,
  });
  const use: Use = (work) => work(session);
  const driver: Driver = {
    use,
    hold:
      connection &&
      ((work) => connection((query) => work(sessionOn(lent(query, { isConnection: true }), driver)))),
    async transaction(work, options) {
      if (client.isPoolOfOne && (await probeTransaction(session))) {
        options.onLent();
        return work(oneConnection({ ...client, isTransaction: true }, traits));
      }
      if (!transaction)
        throw new Unsupported(
          'this call needs a transaction: give adapt() `transaction`, or `isTransaction` if its query runs in one',
        );
      options.onAlone?.();
      let attempt: ReturnType<typeof work> | undefined;
      try {
        return await transaction(
          (query) => (
            options.onLent(),
            (attempt = work(oneConnection(lent(query, { isTransaction: true }), traits)))
          ),
        );
      } catch (error) {
        // A client may report a failed rollback in place of the failure that led to it.
        await attempt;
        throw asDriverError(client, error);
      }
    },
    acceptsBinary: () => client.binary ?? false,
  };
  const session = sessionOn(client, driver);
  return driver;
}

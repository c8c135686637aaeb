import type { ClientBase, Connection, Submittable } from 'pg';
import {
  flatValues,
  raisedBeforeRunning,
  raisedByStaleStatement,
  type Fields,
  type ReadRow,
  type Statement,
} from './driver.js';
import { messagesFor } from './pg-messages.js';
import { preparedOn, type Named, type PreparedStatements } from './pg-prepared.js';

/** The quick way through `pg`: we write the protocol's messages, and read each row as it arrives. */

type Done = (error?: Error | null) => void;

/** The part of `pg`'s Query class that an exchange extends. */
interface PgQuery extends Submittable {
  binary: boolean;
  hasStarted?: boolean;
  /** Called with the error that ends it, if one does. */
  settle?: ((error: Error | null | undefined) => void) | undefined;
  submit(connection: Connection): void;
}
export type QueryClass = new (text: string, values?: unknown, done?: Done) => PgQuery;
type ExchangeClass = new (
  statement: Statement,
  onRow: (fields: Fields) => void,
  done: Done,
  prepared?: PreparedStatements,
) => PgQuery;

/** The Query class of `pg`'s JavaScript client. pg-native, and clients that only look like pg's, have none such. */
export function queryClassOf(clientClass: unknown): QueryClass | undefined {
  const { Query } = (clientClass ?? {}) as { Query?: QueryClass & { prototype?: object } };
  return Query?.prototype && 'handleDataRow' in Query.prototype ? Query : undefined;
}

const unwrapped = new WeakMap<object, boolean>();

/**
 * Whether this is the client that an exchange was written for. Tracing libraries replace `query` with a
 * function that copies or rewrites what it is given, and some platforms' sockets cannot hold back writes.
 */
export function takesExchanges(client: ClientBase): boolean {
  const { query, connection } = client as { query: object; connection?: Partial<Connection> };
  let isOwn = unwrapped.get(query);
  if (isOwn === undefined)
    unwrapped.set(query, (isOwn = Function.prototype.toString.call(query).includes('_pulseQueryQueue')));
  return isOwn && typeof connection?.stream?.cork === 'function' && !!queryClassOf(client.constructor);
}

/** Gives what to do when the last of `count` statements, which goes by name, is over. */
function following(prepared: PreparedStatements, named: Named, count: number): PgQuery['settle'] {
  const [wasReady, lastBind] = [named.isReady, prepared.bound + count];
  named.evicts = undefined;
  return (error) => {
    named.isReady = !error || prepared.bound >= lastBind;
    if (!error || named.isReady || !wasReady) return;
    const { code = '' } = error as { code?: string };
    // It is gone, or no longer suits the types. Any other error here is about the arguments.
    if (/^(?:26|0A|42|XX)/.test(code)) raisedByStaleStatement.add(error);
    // Something that we cannot see takes statements away, and may do so again.
    if (code === '26000') prepared.isDirect = false;
  };
}

/** Extends the client's own Query class, so that its timeouts, pipelining and error handling still apply. */
function defineExchange(Query: QueryClass): ExchangeClass {
  return class Exchange extends Query {
    readonly #statement: Statement;
    readonly #isOurs: boolean;
    readonly #onRow: (fields: Fields) => void;
    readonly #prepared: PreparedStatements | undefined;

    constructor(
      statement: Statement,
      onRow: (fields: Fields) => void,
      done: Done,
      prepared?: PreparedStatements,
    ) {
      // Only `pg` knows how to convert the parameters of a user's query.
      const isOurs =
        !statement.queryParameters?.length &&
        (statement.prepared === true || (statement.before ?? statement.values?.[0]) !== undefined);
      super(statement.text, isOurs ? undefined : flatValues(statement), done);
      this.#statement = statement;
      this.#isOurs = isOurs;
      this.#onRow = onRow;
      this.#prepared = prepared;
    }

    override submit(connection: Connection): void {
      this.binary = false;
      const { before = [] } = this.#statement;
      const ours = this.#isOurs ? [...before, this.#statement] : before;
      const { stream } = connection;
      if (ours.length > 0 && stream.writable) {
        const named = this.#prepared?.use(this.#statement.text);
        const pieces = messagesFor(ours, this.#isOurs, named);
        if (named && this.#prepared) this.settle = following(this.#prepared, named, ours.length);
        if (pieces.length > 1) stream.cork();
        for (const piece of pieces) stream.write(piece);
        if (pieces.length > 1) stream.uncork();
      }
      return this.#isOurs ? undefined : super.submit(connection);
    }

    handleRowDescription(): void {
      // Columns are read by position, as text.
      this.hasStarted = true;
    }

    handleDataRow({ fields }: { fields: Fields }): void {
      this.#onRow(fields);
    }
  };
}

const exchangeClasses = new WeakMap<QueryClass, ExchangeClass>();

/** Only for a client that `takesExchanges`. No copy of the result builds up. */
export function exchange<Row>(client: ClientBase, statement: Statement, read: ReadRow<Row>): Promise<Row[]> {
  const { Query } = client.constructor as unknown as { Query: QueryClass };
  let Exchange = exchangeClasses.get(Query);
  if (!Exchange) exchangeClasses.set(Query, (Exchange = defineExchange(Query)));
  const rows: Row[] = [];
  let failure: Error | undefined;
  function onRow(fields: Fields): void {
    try {
      if (!failure) rows.push(read(fields, rows.length));
    } catch (error) {
      failure = error as Error;
    }
  }
  return new Promise((resolve, reject) => {
    const done: Done = (error) => {
      query.settle?.(error);
      if (error && statement.tellsStart && !query.hasStarted) raisedBeforeRunning.add(error);
      failure = error ?? failure;
      if (failure) reject(failure);
      else resolve(rows);
    };
    const query = new Exchange(statement, onRow, done, statement.prepared ? preparedOn(client) : undefined);
    client.query(query);
  });
}

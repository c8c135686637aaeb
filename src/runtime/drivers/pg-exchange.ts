import { Buffer } from 'node:buffer';
import type { Client, ClientBase, Connection, Submittable } from 'pg';
import { isBinary, type Fields, type ReadRow, type Statement } from './driver.js';
import { messagesFor, type Request } from './pg-messages.js';

type Done = (error?: Error | null) => void;

/** The part of `pg`'s Query class that an exchange extends. */
interface PgQuery extends Submittable {
  binary: boolean;
  onSubmit?: () => void;
  submit(connection: Connection): void;
}
type QueryClass = new (text: string, values: unknown, done: Done) => PgQuery;
type ExchangeClass = new (statement: Request, onRow: (fields: Fields) => void, done: Done) => PgQuery;

export function flatValues({ values = [], borrowed = [] }: Statement): unknown[] {
  return [...values.map((value) => (isBinary(value) ? Buffer.concat(value.chunks) : value)), ...borrowed];
}

/** Extends the client's own Query class, so that its timeouts, pipelining and error handling still apply. */
function defineExchange(Query: QueryClass): ExchangeClass {
  return class Exchange extends Query {
    readonly #statement: Request;
    readonly #isOurs: boolean;
    readonly #onRow: (fields: Fields) => void;

    constructor(statement: Request, onRow: (fields: Fields) => void, done: Done) {
      // Only `pg` knows how to convert the parameters of a user's query.
      const isOurs =
        !statement.borrowed?.length && (statement.prelude ?? statement.values?.[0]) !== undefined;
      super(statement.text, isOurs ? undefined : flatValues(statement), done);
      this.#statement = statement;
      this.#isOurs = isOurs;
      this.#onRow = onRow;
    }

    override submit(connection: Connection): void {
      this.binary = false;
      this.onSubmit?.();
      if (!this.#isOurs) return super.submit(connection);
      connection.stream.cork();
      for (const piece of messagesFor(this.#statement)) connection.stream.write(piece);
      connection.stream.uncork();
    }

    handleRowDescription(): void {
      // Columns are read by position, as text.
    }

    handleDataRow({ fields }: { fields: Fields }): void {
      this.#onRow(fields);
    }
  };
}

const exchangeClasses = new WeakMap<QueryClass, ExchangeClass>();
export const AS_TEXT = { getTypeParser: (): StringConstructor => String };

/** Runs a statement and reads each row as it arrives, so that no copy of the result builds up. */
export async function exchange<Row>(
  client: ClientBase,
  statement: Request,
  read: ReadRow<Row>,
  onSubmit?: () => void,
): Promise<Row[]> {
  const { Query } = client.constructor as { Query?: QueryClass };
  const isPlain = !Query || !(client as Partial<Client>).connection;
  if (statement.prelude && (isPlain || statement.borrowed?.length)) await client.query(statement.prelude);
  if (isPlain) {
    // pg-native, and clients that only look like pg's.
    const values = flatValues(statement);
    const { rows } = await client.query({ text: statement.text, values, rowMode: 'array', types: AS_TEXT });
    return rows.map((fields: Fields, index) => read(fields, index));
  }

  const Exchange = exchangeClasses.get(Query) ?? defineExchange(Query);
  exchangeClasses.set(Query, Exchange);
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
    const query = new Exchange(statement, onRow, (error) => {
      failure = error ?? failure;
      if (failure) reject(failure);
      else resolve(rows);
    });
    query.onSubmit = onSubmit;
    client.query(query);
  });
}

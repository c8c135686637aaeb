import { Buffer } from 'node:buffer';
import type { Client, ClientBase, Connection, Submittable } from 'pg';
import { Writer } from '../codecs/writer.js';
import type { Binary, Fields, ReadRow, Statement } from './driver.js';

type Values = NonNullable<Statement['values']>;
/** `prelude` is a statement with no rows to run first, in the same round trip. */
type Request = Statement & { readonly prelude?: string };
type Done = (error?: Error | null) => void;

/** The part of `pg`'s Query class that an exchange extends. */
interface PgQuery extends Submittable {
  binary: boolean;
  submit(connection: Connection): void;
}
type QueryClass = new (config: object, values: unknown, done: Done) => PgQuery;
type ExchangeClass = new (statement: Request, onRow: (fields: Fields) => void, done: Done) => PgQuery;

const isBinary = (value: Values[number]): value is Binary => typeof value === 'object' && value !== null;

export function flatValues({ values = [], borrowed = [] }: Statement): unknown[] {
  return [...values.map((value) => (isBinary(value) ? Buffer.concat(value.chunks) : value)), ...borrowed];
}

/** A Bind message in pieces. `pg` would copy a large parameter three times to build it. */
function bindMessage(values: Values): Buffer[] {
  const size = (chunks: readonly Buffer[]): number => chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  const head = new Writer(11 + values.length * 2);
  const int16 = (value: number): void => head.view.setInt16(head.reserve(2), value);
  head.append(Buffer.from('B\0\0\0\0\0\0'));
  int16(values.length);
  for (const value of values) int16(isBinary(value) ? 1 : 0);
  int16(values.length);

  const pieces = [head.written()];
  for (const value of values) {
    const chunks = value === null ? [] : isBinary(value) ? value.chunks : [Buffer.from(value)];
    const length = Buffer.allocUnsafe(4);
    length.writeInt32BE(value === null ? -1 : size(chunks));
    pieces.push(length, ...chunks);
  }
  pieces.push(Buffer.alloc(2));
  head.view.setInt32(1, size(pieces) - 1);
  return pieces;
}

/** Extends the client's own Query class, so that its timeouts, pipelining and error handling still apply. */
function defineExchange(Query: QueryClass): ExchangeClass {
  return class Exchange extends Query {
    readonly #statement: Request;
    readonly #inPieces: boolean;
    readonly #onRow: (fields: Fields) => void;

    constructor(statement: Request, onRow: (fields: Fields) => void, done: Done) {
      const inPieces =
        !statement.borrowed?.length &&
        (statement.prelude !== undefined || (statement.values?.some(isBinary) ?? false));
      super({ text: statement.text }, inPieces ? undefined : flatValues(statement), done);
      this.#statement = statement;
      this.#inPieces = inPieces;
      this.#onRow = onRow;
    }

    override submit(connection: Connection): void {
      this.binary = false;
      if (!this.#inPieces) return super.submit(connection);
      const { prelude, text, values = [] } = this.#statement;
      const send = (sql: string, parameters: Values): void => {
        connection.parse({ name: '', text: sql, types: [] }, true);
        for (const piece of bindMessage(parameters)) connection.stream.write(piece);
        connection.execute({}, true);
      };
      connection.stream.cork();
      if (prelude) send(prelude, []);
      send(text, values);
      connection.sync();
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
    client.query(
      new Exchange(statement, onRow, (error) => {
        failure = error ?? failure;
        if (failure) reject(failure);
        else resolve(rows);
      }),
    );
  });
}

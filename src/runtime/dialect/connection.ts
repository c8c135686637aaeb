import type { CompiledQuery, DatabaseConnection, QueryResult } from 'kysely';
import type { Client, Connection, PoolClient, QueryArrayResult, Submittable } from 'pg';
import { cursorName } from '../calls/stream.js';
import { USER_OID } from '../codecs/codec.js';
import type { Session } from '../drivers/driver.js';
import { OWN_SESSION } from '../drivers/kysely.js';
import { AS_TEXT } from '../drivers/pg-exchange.js';
import { clientSession } from '../drivers/pg.js';
import { UNKNOWN, type ServerTypes } from './types.js';
import type { Values } from './values.js';

/** What all connections of one dialect have learnt. */
export interface Shared {
  readonly types: ServerTypes;
  readonly values: Values;
  /** The OIDs of each statement's parameters, by its text. */
  readonly parameters: Map<string, readonly number[]>;
}

const STATEMENTS_KEPT = 1000;

type QueryClass = new (text: string, done: (error?: Error | null) => void) => Submittable;

/** `pg` does not pass this message on to a query, so it is taken from the connection. */
function describeParameters(client: PoolClient, text: string): Promise<readonly number[]> {
  const { Query } = client.constructor as unknown as { Query: QueryClass };
  const { connection } = client as unknown as Client;
  let oids: readonly number[] = [];
  const note = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void =>
    void (oids = dataTypeIDs.map((oid) => oid >>> 0));
  return new Promise((resolve, reject) => {
    const query = new Query(text, (error) => {
      connection.off('parameterDescription', note);
      if (error) reject(error);
      else resolve(oids);
    });
    query.submit = (wire: Connection): void => {
      wire.on('parameterDescription', note).stream.cork();
      wire.parse({ name: '', text, types: [] }, true);
      wire.describe({ type: 'S', name: '' }, true);
      wire.sync();
      wire.stream.uncork();
    };
    client.query(query);
  });
}

/** Its text is the same whatever type it is for, JSON included. */
const needsNoType = (value: unknown): boolean =>
  value === null || typeof value === 'boolean' || typeof value === 'bigint' || Number.isInteger(value);

export class TypedConnection implements DatabaseConnection {
  /** Wrappers go straight to the client, and so get binary sets and cancel requests. */
  readonly [OWN_SESSION]: Session;

  constructor(
    readonly client: PoolClient,
    private readonly shared: Shared,
  ) {
    const session = clientSession(client);
    this[OWN_SESSION] = {
      ...session,
      query: async (statement, read, hooks) => {
        const { text, values = [], borrowed } = statement;
        return session.query(
          borrowed?.length
            ? { ...statement, borrowed: await this.encode(text, borrowed, values.length) }
            : statement,
          read,
          hooks,
        );
      },
    };
  }

  async executeQuery<R>({
    sql,
    parameters,
  }: Pick<CompiledQuery, 'sql' | 'parameters'>): Promise<QueryResult<R>> {
    const { client, shared } = this;
    let results: QueryArrayResult<(string | null)[]> | QueryArrayResult<(string | null)[]>[];
    try {
      results = await client.query({
        text: sql,
        values: await this.encode(sql, parameters),
        rowMode: 'array',
        types: AS_TEXT,
      });
    } catch (error) {
      // A migration may have changed a parameter's type.
      shared.parameters.delete(sql);
      throw error;
    }
    const { command = '', rowCount, fields = [], rows = [] } = [results].flat().at(-1) ?? {};
    const types =
      rows.length > 0
        ? await shared.types.resolve(
            client,
            fields.map(({ dataTypeID }) => dataTypeID),
          )
        : [];
    const read = shared.values.rowParser(fields.map(({ name }, i) => [name, types[i] ?? UNKNOWN]));
    const affected = ['INSERT', 'UPDATE', 'DELETE', 'MERGE'].includes(command)
      ? { numAffectedRows: BigInt(rowCount ?? 0) }
      : {};
    return { rows: rows.map(read) as R[], ...affected };
  }

  async *streamQuery<R>(
    { sql, parameters }: CompiledQuery,
    size = 100,
  ): AsyncIterableIterator<QueryResult<R>> {
    if (!Number.isInteger(size) || size < 1)
      throw new RangeError('the chunk size must be a whole number, 1 or more');
    const run = (text: string, values: readonly unknown[] = []): Promise<QueryResult<R>> =>
      this.executeQuery<R>({ sql: text, parameters: values });
    const cursor = cursorName();
    const isOurs = !(await this[OWN_SESSION].inTransaction());
    let ending: string | undefined = isOurs ? 'commit' : `close ${cursor}`;
    try {
      if (isOurs) await run('begin');
      await run(`declare ${cursor} no scroll cursor for ${sql}`, parameters);
      for (let chunk; (chunk = await run(`fetch ${size} from ${cursor}`)).rows.length > 0;) yield chunk;
    } catch (error) {
      ending = undefined;
      if (isOurs) await run('rollback').catch(() => undefined);
      throw error;
    } finally {
      if (ending) await run(ending);
    }
  }

  /** Asks the server, once for each statement, what types its parameters have. */
  private async encode(sql: string, values: readonly unknown[], skipped = 0): Promise<unknown[]> {
    if (values.every(needsNoType)) return [...values];
    const { client, shared } = this;
    const describe = async (): Promise<readonly number[]> => {
      const oids = await describeParameters(client, sql);
      if (shared.parameters.size >= STATEMENTS_KEPT) shared.parameters.clear();
      // A type of the user's may be dropped and made again under another OID.
      if (oids.every((oid) => oid < USER_OID)) shared.parameters.set(sql, oids);
      return oids;
    };
    const types = await shared.types.resolve(
      client,
      (shared.parameters.get(sql) ?? (await describe())).slice(skipped),
    );
    return values.map((value, i) => shared.values.parameter(value, types[i] ?? UNKNOWN));
  }
}

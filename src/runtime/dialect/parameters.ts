import type { Client, Connection, PoolClient } from 'pg';
import { queryClassOf } from '../drivers/pg-exchange.js';
import { transactionStatus } from '../drivers/pg-session.js';
import { isDriverError } from '../errors.js';
import { UNKNOWN, type ServerTypes } from './types.js';
import type { Values } from './values.js';

/** Has the server parse a statement, and returns the OIDs of its parameters. `pg` passes those on to no query. */
function describeParameters(client: PoolClient, text: string): Promise<readonly number[]> {
  const { connection } = client as unknown as Client;
  const Query = queryClassOf(client.constructor);
  let oids: readonly number[] = [];
  const note = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void =>
    void (oids = dataTypeIDs.map((oid) => oid >>> 0));
  function submit(wire: Connection): void {
    const { stream } = wire.on('parameterDescription', note) as { stream: Partial<Connection['stream']> };
    stream.cork?.();
    wire.parse({ name: '', text, types: [] }, true);
    wire.describe({ type: 'S', name: '' }, true);
    wire.sync();
    stream.uncork?.();
  }
  return new Promise((resolve, reject) => {
    // With a name, even the empty one, tracing libraries leave the query as it is.
    const query = Object.assign(Query ? new Query(text) : {}, { name: '', submit });
    (client.query as (query: object, done: (error?: Error | null) => void) => void)(query, (error) => {
      connection.off('parameterDescription', note);
      if (error) reject(error);
      else resolve(oids);
    });
  });
}

/** Its text is the same whatever type it is for, JSON included. */
const needsNoType = (value: unknown): boolean =>
  value === null ||
  typeof value === 'boolean' ||
  typeof value === 'bigint' ||
  (Number.isFinite(value) && !Object.is(value, -0));

const MAY_BE_JSON = /^\s*(?:[[{"]|(?:true|false|null|-?\d[\d.eE+-]*)\s*$)/;

/** Any type either reads it as we would have written it, or refuses it. */
const cannotBeMisread = (value: unknown): boolean =>
  needsNoType(value) || (typeof value === 'string' && !MAY_BE_JSON.test(value) && value.isWellFormed());

const STATEMENTS_KEPT = 1000;

/** Writes a query's parameters for the types that they have now: a migration may change those at any time. */
export class ParameterEncoder {
  constructor(
    private readonly client: PoolClient,
    private readonly types: ServerTypes,
    private readonly values: Values,
    /** Statements that last took their strings as they were. */
    private readonly plainStatements: Set<string>,
  ) {}

  /** `skipped` parameters come before these in the statement. */
  async encode(sql: string, given: readonly unknown[], skipped = 0): Promise<unknown[]> {
    if (given.every(needsNoType)) return [...given];
    const types = await this.types.resolve((await describeParameters(this.client, sql)).slice(skipped));
    return given.map((value, i) =>
      needsNoType(value) ? value : this.values.parameter(value, types[i] ?? UNKNOWN),
    );
  }

  /** Saves the round trip for the types where a wrong guess can only be refused, and can then be put right. */
  async send<T>(sql: string, given: readonly unknown[], run: (values: unknown[]) => Promise<T>): Promise<T> {
    const { plainStatements } = this;
    if (given.every(needsNoType)) return run([...given]);
    if (plainStatements.has(sql) && transactionStatus(this.client) === 'I' && given.every(cannotBeMisread)) {
      try {
        return await run([...given]);
      } catch (error) {
        // Class 22 is bad data. While the server reads a parameter, nothing has run.
        if (!isDriverError(error) || !error.code.startsWith('22')) throw error;
        plainStatements.delete(sql);
        if (!/^unnamed portal parameter \$\d+/m.test(error.where ?? '')) throw error;
      }
    }
    const encoded = await this.encode(sql, given);
    if (plainStatements.size >= STATEMENTS_KEPT) plainStatements.clear();
    if (encoded.every((value, i) => value === given[i])) plainStatements.add(sql);
    return run(encoded);
  }
}

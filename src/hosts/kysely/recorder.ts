import { Buffer } from 'node:buffer';
import {
  CamelCasePlugin,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  type QueryResult as KyselyResult,
} from 'kysely';
import type { QueryResult } from '../../database/connection.js';
import { tokenizeAll } from '../../sql/lexer.js';
import { literal } from '../../sql/quote.js';
import { applyEdits } from '../../support/edits.js';

/** Runs a migration's `up` or `down` on a Kysely whose statements come to us, as plain SQL. */

export type Step = (db: Kysely<unknown>) => Promise<unknown>;

/** `trace` holds the stack from which the statement came. */
export type Listener = (sql: string, trace: Error) => Promise<QueryResult>;

/** As `pg` would send it. */
function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (ArrayBuffer.isView(value))
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  if (Array.isArray(value)) {
    const item = (each: unknown): string => {
      const text = textOf(each);
      return text === null ? 'NULL' : Array.isArray(each) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
    };
    return `{${value.map(item).join()}}`;
  }
  if (typeof value !== 'object') return (value as string | number | bigint | boolean).toString();
  const { toISOString, toPostgres } = value as { toISOString?: () => string; toPostgres?: () => unknown };
  return toPostgres
    ? textOf(toPostgres.call(value))
    : toISOString
      ? toISOString.call(value)
      : JSON.stringify(value);
}

function withValues({ sql, parameters }: CompiledQuery): string {
  const marks = parameters.length > 0 ? tokenizeAll(sql).filter(({ kind }) => kind === 'parameter') : [];
  return applyEdits(
    sql,
    marks.map(({ start, end, value }) => {
      const text = textOf(parameters[Number(value.slice(1)) - 1]);
      return { start, end, text: text === null ? 'null' : literal(text) };
    }),
  );
}

function deepTrace(): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 100;
  const trace = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return trace;
}

export async function runStep(step: Step, isCamel: boolean, listener: Listener): Promise<void> {
  const done = (): Promise<void> => Promise.resolve();
  const connection: DatabaseConnection = {
    async executeQuery<Row>(query: CompiledQuery): Promise<KyselyResult<Row>> {
      const { rows, rowCount } = await listener(withValues(query), deepTrace());
      return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
    },
    async *streamQuery<Row>(query: CompiledQuery) {
      yield await this.executeQuery<Row>(query);
    },
  };
  const driver: Driver = {
    init: done,
    acquireConnection: () => Promise.resolve(connection),
    beginTransaction: done,
    commitTransaction: done,
    rollbackTransaction: done,
    releaseConnection: done,
    destroy: done,
  };
  await step(
    new Kysely({
      dialect: {
        createDriver: () => driver,
        createAdapter: () => new PostgresAdapter(),
        createIntrospector: (db) => new PostgresIntrospector(db),
        createQueryCompiler: () => new PostgresQueryCompiler(),
      },
      plugins: isCamel ? [new CamelCasePlugin()] : [],
    }),
  );
}

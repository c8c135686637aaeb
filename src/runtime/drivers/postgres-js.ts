import type { Buffer } from 'node:buffer';
import type { ServerFields } from '../call-types.js';
import { adaptedDriver, type Client } from './adapter.js';
import type { Driver, Fields } from './driver.js';

/** postgres.js, and Bun's SQL, which copies its interface. Neither can send a parameter in binary. */

interface Pending<Row> extends PromiseLike<readonly Row[] & { readonly state?: { readonly pid: number } }> {
  values(): Pending<Fields>;
  raw(): Pending<readonly (Buffer | null)[]>;
  cancel(): unknown;
  /** From postgres.js 4 on. */
  transform?(isOn: false): Pending<Row>;
  /** Before that. */
  readonly active?: boolean;
  readonly canceller?: (query: unknown) => unknown;
}

export interface Sql {
  unsafe(text: string, values: unknown[], options?: { prepare: boolean }): Pending<object>;
  begin<T>(work: (sql: Sql) => Promise<T>): Promise<T>;
  reserve(): Promise<Sql & { release(): void }>;
  typed?(value: unknown, oid: number): unknown;
  readonly options?: { readonly max?: number; readonly prepare?: boolean; readonly adapter?: string };
}

type Running = PromiseLike<readonly Fields[]> & { readonly source?: Pending<unknown> };
type Query = Client<Running>['query'];

const TEXT = 25;

/** postgres.js 3 keeps every statement that it has prepared. */
const MOST_STATEMENTS = 200;

function bunQuery(sql: Sql): Query {
  return (text, values) => sql.unsafe(text, values).values();
}

/** No parser or transform of the application's may see a column. With their type given, parameters need no round trip to ask for it. */
function postgresQuery(sql: Sql): Query {
  const texts = new Set<string>();
  return (text, values, { values: own = [], prepared: may = false }) => {
    const prepared = may && (texts.has(text) || (texts.size < MOST_STATEMENTS && !!texts.add(text)));
    for (let i = 0; i < own.length; i++) values[i] = sql.typed?.(values[i], TEXT);
    const pending = sql.unsafe(text, values, prepared ? PREPARED : UNPREPARED);
    if (pending.transform) return pending.transform(false).values();
    const decoded = pending
      .raw()
      .then((rows) => rows.map((row) => row.map((field) => field && field.toString())));
    return Object.assign(decoded, { source: pending });
  };
}

const [PREPARED, UNPREPARED] = [{ prepare: true, simple: false }, { prepare: false }];

/** In postgres.js 3, `cancel` works only once, and before the statement is sent it leaves the connection stuck. */
function cancel(running: Running): unknown {
  const { source } = running;
  if (!source) return void Promise.resolve((running as Pending<Fields>).cancel()).catch(() => undefined);
  return source.active && (source.canceller ? source.canceller(source) : source.cancel());
}

/** Bun has the SQLSTATE in `errno`. A statement that is cancelled before it is sent has only that. */
function serverError(thrown: unknown): ServerFields | undefined {
  const error = Object(thrown) as ServerFields & { readonly errno?: string };
  if (error.code === 'ERR_POSTGRES_SERVER_ERROR')
    return { ...error, message: error.message, code: error.errno ?? '' };
  return /^57014$|QUERY_CANCELLED$/.test(error.code) ? { message: error.message, code: '57014' } : undefined;
}

/** Whether the statements reach the server that they seem to: a pooler makes up the process ID that it announces. */
function directness(sql: Sql): () => boolean {
  let [calls, isDirect] = [0, false];
  return () => {
    // A process that makes one call gains nothing.
    if (++calls === 2) {
      sql
        .unsafe('select pg_catalog.pg_backend_pid()', [])
        .values()
        .then(
          (rows) => (isDirect = String(rows[0]?.[0]) === String(rows.state?.pid)),
          () => (calls = 0),
        );
    }
    return isDirect;
  };
}

/** postgres.js 3 goes on using a connection that it has lost, which ends the process, or reaches the next one in its place. */
function untilLost(query: Query): { readonly query: Query; lost?: Error } {
  const note = (error: Error & Partial<ServerFields>): void => {
    if (error.severity === 'FATAL' || /^(?:CONNECTION_|ECONN|EPIPE|ETIMEDOUT)/.test(error.code ?? ''))
      state.lost ??= error;
  };
  const state: ReturnType<typeof untilLost> = {
    query(...statement) {
      if (state.lost) throw state.lost;
      const running = query(...statement);
      if (running.source) running.then(undefined, note);
      return running;
    },
  };
  return state;
}

async function inTransaction<T>(
  sql: Sql,
  queryOn: (sql: Sql) => Query,
  work: (query: Query) => Promise<T>,
): Promise<T> {
  let held: ReturnType<typeof untilLost> | undefined;
  try {
    return await sql.begin((inside) => {
      held = untilLost(queryOn(inside));
      // With no outcome it sends no ROLLBACK, and fails the transaction as the connection closes.
      return work(held.query).finally(() => held?.lost && new Promise(() => undefined));
    });
  } catch (error) {
    if (held) held.lost ??= error as Error;
    throw error;
  }
}

async function onConnection<T>(
  sql: Sql,
  queryOn: (sql: Sql) => Query,
  work: (query: Query) => Promise<T>,
): Promise<T> {
  const reserved = await sql.reserve();
  const held = untilLost(queryOn(reserved));
  return work(held.query).finally(() => held.lost ?? reserved.release());
}

export function postgresDriver(sql: Sql): Driver {
  const isBun = sql.options?.adapter !== undefined;
  const queryOn = isBun ? bunQuery : postgresQuery;
  const [isTransaction, isConnection] = ['savepoint' in sql, 'release' in sql];
  const prepares = sql.options?.prepare !== false;
  return adaptedDriver<Running>({
    query: queryOn(sql),
    cancel,
    serverError,
    isTransaction,
    isConnection,
    isPoolOfOne: sql.options?.max === 1,
    transaction: (work) => inTransaction(sql, queryOn, work),
    connection: (work) => onConnection(sql, queryOn, work),
    session: isBun
      ? { alwaysPrepares: prepares }
      : prepares && !isTransaction && !isConnection
        ? { prepares: directness(sql) }
        : undefined,
  });
}

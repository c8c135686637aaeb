import { Buffer } from 'node:buffer';
import type { OperationNode } from 'kysely';
import type { Notice } from '../call-types.js';
import type { Fields } from '../codecs/codec.js';

/** A binary parameter, in the pieces in which it was written. */
export interface Binary {
  readonly chunks: readonly Buffer[];
}

export const isBinary = (value: string | null | Binary): value is Binary =>
  typeof value === 'object' && value !== null;

export interface Statement {
  readonly text: string;
  readonly values?: readonly (string | null | Binary)[];
  /** The parameters of a user's query within `text`, numbered after `values`, for the driver to convert. */
  readonly queryParameters?: readonly unknown[];
  /** Statements with no rows to run first, in the same round trip. Only for a session that `pipelines`. */
  readonly before?: readonly Pick<Statement, 'text' | 'values'>[];
  /** Asks a session that can tell to put its error in `raisedBeforeRunning`, if the statement never began to run. */
  readonly tellsStart?: boolean;
  /** Only where the session `prepares`. */
  readonly prepared?: boolean;
  /** It cleans up, or collects the result of work that is done, so no signal or timeout stops it. */
  readonly isFinal?: boolean;
}

export interface CompiledSql {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

export const raisedBeforeRunning = new WeakSet<object>();

/** Errors from binding a statement that was prepared earlier. It has been forgotten, so the next attempt parses it afresh. */
export const raisedByStaleStatement = new WeakSet<object>();

export function flatValues({ values = [], queryParameters }: Statement): unknown[] {
  const own: unknown[] = values.map((value) => (isBinary(value) ? Buffer.concat(value.chunks) : value));
  return queryParameters ? own.concat(queryParameters) : own;
}

export type { Fields };
export type ReadRow<Row> = (fields: Fields, index: number) => Row;

/** Ends the statement that was running when it was made, and no later one. */
export type Cancel = () => Promise<void>;

/** How a statement of a call that has a signal or a timeout is kept in touch with them. */
export interface QueryHooks {
  /** Waits for something that must come before the statement is sent, unless the call is cancelled first. */
  readonly waitFor: (pending: Promise<unknown>) => Promise<unknown>;
  /** Receives the means to cancel the statement once it runs, or nothing if there are none. */
  readonly onStart: (cancel: Cancel | undefined) => void;
  /** Another way to the same server, for drivers that cannot open one themselves. */
  readonly cancelVia: Driver | undefined;
}

/** One connection, for as long as the driver lends it. */
export interface Session {
  /**
   * Whether parameters and columns pass through as text, untouched. Other sessions convert both by
   * type, under the application's settings, so statements must show them only types that they leave alone.
   */
  readonly raw: boolean;
  /** For one that is not raw: whether it can be trusted to leave `text` alone. */
  readonly readsText?: boolean;
  /** Whether each statement may reach another connection. */
  readonly roams?: boolean;
  /** Whether it can cancel a statement only through a pool that the caller names. */
  readonly needsCancelWith?: boolean;
  /** Whether the next statement can safely be a prepared one. It is `fragile` if it takes or gives a type that a deploy may rebuild. */
  readonly prepares?: ((isFragile: boolean) => boolean) | undefined;
  /** Whether each statement runs as the connection's own role, being in no transaction of the application's. */
  readonly keepsRole?: boolean;
  /** Whether the client prepares every statement, asked or not. */
  readonly alwaysPrepares?: boolean;
  /** Whether it takes `before`. Nothing can come between such statements, not even at a pooler. */
  readonly pipelines?: boolean;
  /** Whether cancelling takes a connection from the application's pool, which may have none to spare. */
  readonly cancelsThroughPool?: () => boolean;
  query<Row>(statement: Statement, read: ReadRow<Row>, hooks?: QueryHooks): Promise<Row[]>;
  inTransaction(): Promise<boolean>;
  /** Makes sure that the next statement sees the types that a deploy has committed since the last. */
  catchUp(): Promise<void> | undefined;
  /** Passes on the server's notices until the function that it returns is called. Not every client shows them. */
  readonly listen?: ((onNotice: (notice: Partial<Notice>) => void) => () => void) | undefined;
  /** Whether all its statements reach one session of the server's, with no pooler between. Not every client can tell. */
  readonly isDirect?: () => Promise<boolean>;
  /** Closes the connection, because what it holds could not be cleared away. */
  readonly discard?: () => void;
}

export type Use = <T>(work: (session: Session) => Promise<T>) => Promise<T>;

export interface TransactionOptions {
  /**
   * What it is for, which decides what else may run meanwhile on a connection that the application shares:
   * nothing during a `call`, the application's own queries during a `batch`, and anything during a `stream`.
   */
  readonly span: 'call' | 'batch' | 'stream';
  /** Called when the connection is at hand and nothing has been sent. It may throw. */
  readonly onLent: () => void;
  /** Called before the work, if the transaction is a new one that no other work will join. */
  readonly onAlone?: () => void;
}

/** Runs `work` in the application's transaction, or else in a new one that commits unless `work` throws. */
export type Transact = <T>(work: (inside: Driver) => Promise<T>, options: TransactionOptions) => Promise<T>;

/** One `db` of the application's. */
export interface Driver {
  readonly use: Use;
  /** Lends one connection, where `use` gives a session that roams. */
  readonly hold?: Use | undefined;
  readonly transaction: Transact;
  /** The compiler of the application's Kysely. */
  readonly compile?: (node: OperationNode) => CompiledSql;
  readonly acceptsBinary: () => boolean | Promise<boolean>;
  /** Finds out whatever cancelling needs to know, where that shows only in use. */
  readonly prepareToCancel?: () => Promise<unknown>;
}

/**
 * Within a transaction, the server goes on using its cached view of the catalog until it next takes a lock.
 * That may be halfway through our statement, which then fails. This one takes a lock first, and gives no row.
 */
export const CATCH_UP = 'select where pg_catalog.pg_get_triggerdef(0) is not null';

/** The select list that gives a session the text of each expression. */
export function selectList(
  session: Pick<Session, 'raw' | 'readsText'>,
  expressions: readonly string[],
): string {
  if (session.raw) return expressions.join(', ');
  if (session.readsText)
    return expressions.map((value, i) => `(${value})::pg_catalog.text as c${i}`).join(', ');
  // No driver has a parser for cstring.
  return expressions.map((value, i) => `pg_catalog.textout((${value})::pg_catalog.text) as c${i}`).join(', ');
}

export async function selectOne(
  session: Session,
  expressions: readonly string[],
  parameters?: Omit<Statement, 'text'>,
): Promise<Fields> {
  const text = `select ${selectList(session, expressions)}`;
  const [fields = []] = await session.query({ ...parameters, text }, (row) => row);
  return fields;
}

export async function execute(session: Session, text: string, isFinal = false): Promise<void> {
  await session.query({ text, isFinal }, () => undefined);
}

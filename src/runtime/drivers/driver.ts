import type { Buffer } from 'node:buffer';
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
  readonly borrowed?: readonly unknown[];
  /** It cleans up, or collects the result of work that is done, so no signal or timeout stops it. */
  readonly isFinal?: boolean;
}

export type { Fields };
export type ReadRow<Row> = (fields: Fields, index: number) => Row;

/** Ends the statement that was running when it was made, and no later one. */
export type Cancel = () => Promise<void>;

export interface QueryHooks {
  /** Receives the means to cancel the statement, or nothing if there are none. */
  readonly onStart: (cancel: Cancel | undefined) => void;
  /** Another way to the same server, for drivers that cannot open one themselves. */
  readonly sideline: Driver | undefined;
}

/** One connection, for as long as the driver lends it. */
export interface Session {
  /**
   * Whether parameters and columns pass through as text, untouched. Other sessions convert both by
   * type, under the application's settings, so statements must show them only types that they leave alone.
   */
  readonly raw: boolean;
  query<Row>(statement: Statement, read: ReadRow<Row>, hooks?: QueryHooks): Promise<Row[]>;
  inTransaction(): Promise<boolean>;
  /** Makes sure that the next statement sees the types that a deploy has committed since the last. */
  catchUp(): Promise<void> | undefined;
}

export interface Driver {
  /** Whether `use` always lends the same connection, which the application may use in between. */
  readonly shared: boolean;
  /** Whether cancelling takes a connection from the application's pool, which may have none to spare. */
  readonly cancelsThroughPool?: boolean;
  use<T>(work: (session: Session) => Promise<T>): Promise<T>;
  acceptsBinary(): boolean | Promise<boolean>;
  /** Finds out `shared`, where that shows only in use. */
  settle?(): Promise<void>;
}

/**
 * Within a transaction, the server goes on using its cached view of the catalog until it next takes a lock.
 * That may be halfway through our statement, which then fails. This one takes a lock first, and gives no row.
 */
export const CATCH_UP = 'select where pg_catalog.pg_get_triggerdef(0) is not null';

/** The select list that gives a session the text of each expression. */
export function selectList(session: Pick<Session, 'raw'>, expressions: readonly string[]): string {
  if (session.raw) return expressions.join(', ');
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

/** A local setting outlives its statement only inside a transaction. */
export async function probeTransaction(session: Session): Promise<boolean> {
  await selectOne(session, [`pg_catalog.set_config('pg_routines.probe', 'on', true)`]);
  const [probe] = await selectOne(session, [`pg_catalog.current_setting('pg_routines.probe', true)`]);
  return probe === 'on';
}

/** Runs pieces of work one after another, whatever becomes of each. */
export function queue(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work, work);
    last = result;
    return result;
  };
}

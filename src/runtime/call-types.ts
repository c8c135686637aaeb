/** What every call takes besides its arguments. It imports nothing, so a service's compiler reads none of our insides. */

/** A Kysely instance or transaction. */
interface KyselyDb {
  readonly isTransaction: boolean;
  selectFrom(...args: never[]): unknown;
}

/** A `pg` Pool, Client or PoolClient. */
interface PgDb {
  query(...args: never[]): unknown;
  connect(...args: never[]): unknown;
}

/** A PGlite, or one of its transactions. */
interface PGliteDb {
  query(...args: never[]): unknown;
  exec(...args: never[]): unknown;
}

/**
 * What a wrapper runs on: a Kysely instance or transaction, a `pg` Pool, Client or PoolClient, or a PGlite.
 *
 * @example
 * const closeMonth = (db: Db, day: string) => billCustomers(db, { requests: dueOn(day) });
 */
export type Db = KyselyDb | PgDb | PGliteDb;

/**
 * What `RAISE NOTICE` and its kin send.
 *
 * @example
 * const onNotice = ({ severity, message }: Notice) => log.info({ severity }, message);
 */
export interface Notice {
  readonly severity: string;
  readonly code: string;
  readonly message: string;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
}

/**
 * The last argument of every call.
 *
 * @example
 * await priceBills(db, { requests }, { signal: request.signal, timeout: 2000 });
 */
export interface CallOptions {
  /** Cancels the statement on the server when it fires. */
  readonly signal?: AbortSignal | undefined;
  /** Cancels it after this many milliseconds, counted from the start of the call. */
  readonly timeout?: number | undefined;
  /**
   * For a `signal` in a transaction of Kysely's own dialect: the instance that the transaction came from,
   * through which the cancel request goes.
   */
  readonly cancelWith?: Db | undefined;
  /** Runs the call as this role, of which the connection's user must be a member. */
  readonly role?: string | undefined;
  /** Settings that hold for this call only: `{ 'app.tenant': '7' }`. */
  readonly settings?: Readonly<Record<string, string>> | undefined;
  /** Told of each notice and warning that the call raises. */
  readonly onNotice?: ((notice: Notice) => void) | undefined;
}

/**
 * The last argument of `.stream()`.
 *
 * @example
 * for await (const line of statementLines.stream(db, { year }, { size: 100 })) write(line);
 */
export interface StreamOptions extends CallOptions {
  /** How many rows to fetch at a time; 500 unless set. */
  readonly size?: number | undefined;
}

/**
 * The last argument of `.batched()`.
 *
 * @example
 * await billCustomers.batched(db, { requests: readRequests(file) }, { size: 50_000 });
 */
export interface BatchOptions<Argument = string> extends CallOptions {
  /** The most rows that one call is given. */
  readonly size: number;
  /** Which table argument to split, where there are several. The others go whole with every call. */
  readonly argument?: Argument | undefined;
}

import type { CallOptions } from '../call-types.js';
import type { Driver, Session } from '../drivers/driver.js';
import { driverFor } from '../drivers/index.js';
import { abandon, begin, borrowed, lending, type Scope } from '../drivers/transaction.js';
import { InputError, isDriverError } from '../errors.js';
import { encodeArguments, givenArguments, type Values } from './arguments.js';
import { LAYOUT_CHANGED } from './binding.js';
import { asServerError, type Routine } from './routine.js';
import { isSyncSource, type SetContext, type Source } from './sets.js';
import { Watch } from './watch.js';

/** A routine, and how to run it once. */
export interface Callable<Result> {
  readonly routine: Routine;
  /** The routine may end its transaction: a call opens none, and is never repeated. */
  readonly commits?: boolean;
  run(session: Session, values: Values): Promise<Result>;
}

/** What one call of any kind needs besides its arguments. */
export class Call implements SetContext {
  private readonly driver: Driver;
  private readonly watch: Watch | undefined;

  constructor(
    private readonly routine: Routine,
    db: unknown,
    options: CallOptions | undefined,
  ) {
    const driver = driverFor(db);
    if (!driver) {
      throw new InputError(
        routine.name,
        'the first argument must be a Kysely instance or transaction, a pg Pool or Client, or a PGlite',
      );
    }
    this.driver = borrowed(driver);
    if (options?.signal !== undefined || options?.timeout !== undefined)
      this.watch = new Watch(routine, options);
  }

  acceptsBinary(): boolean | Promise<boolean> {
    return this.driver.acceptsBinary();
  }

  checkpoint(): void {
    this.watch?.checkpoint();
  }

  use<T>(work: (session: Session) => Promise<T>, commits = false): Promise<T> {
    if (!this.watch) return this.driver.use(work);
    if (!commits && this.watch.needsServerTimer(this.driver))
      return this.transact((driver) => driver.use(work));
    return this.watch.guard(this.driver).use(work);
  }

  /** Joins the connection's transaction, or opens one. Also gives a driver for cleaning up, which no signal stops. */
  async begin(exclusive = false): Promise<Scope & { readonly unwatched: Driver }> {
    const { watch, driver } = this;
    this.checkpoint();
    // On a shared connection, a transaction that was ended late could take the application's next one with it.
    const scope = await (watch && !driver.shared
      ? watch.waitFor(begin(driver, exclusive), (late) => late.end('commit'))
      : begin(driver, exclusive));
    return { ...scope, driver: watch?.guard(scope.driver) ?? scope.driver, unwatched: scope.driver };
  }

  /** The same rows, but a source that stalls does not outlast the signal or the timeout. */
  interruptible(source: Source): Source {
    const { watch } = this;
    if (!watch || isSyncSource(source)) return source;
    return {
      [Symbol.asyncIterator]() {
        const iterator = source[Symbol.asyncIterator]();
        const close = async (): Promise<IteratorResult<unknown>> =>
          (await iterator.return?.()) ?? { done: true, value: undefined };
        return {
          next: () => watch.waitFor(iterator.next(), close),
          return: () => watch.waitFor(close(), () => undefined),
        };
      },
    };
  }

  whileIdle(onFire: (() => void) | undefined): void {
    this.watch?.whileIdle(onFire);
  }

  async transact<T>(work: (driver: Driver) => Promise<T>): Promise<T> {
    const scope = await this.begin(true);
    let result: T;
    try {
      result = await lending(this.driver, scope.unwatched, () => work(scope.driver));
    } catch (error) {
      await abandon(scope);
      throw error;
    }
    await scope.end('commit').catch((error: unknown) => {
      throw asServerError(this.routine, error);
    });
    return result;
  }

  finish(): void {
    this.watch?.stop();
  }
}

/** How a statement fails when a deploy rebuilds the routine, or changes a row type, just as it starts. */
function isOvertaken(error: unknown): boolean {
  if (!isDriverError(error)) return false;
  if (error.code === 'XX000') return /^(?:cache lookup failed|could not open relation)/.test(error.message);
  return error.routine === 'record_recv' || error.message.includes(LAYOUT_CHANGED);
}

const MOST_ATTEMPTS = 3;

/**
 * Runs one call, and again if a deploy overtook it and it was rolled back.
 * Only errors from the statements become ServerErrors: one from the caller's own source stays as it is.
 */
export async function runChecked<Result>(
  callable: Callable<Result>,
  session: Session,
  values: Values,
): Promise<Result> {
  const { routine, commits } = callable;
  for (let attempt = 1; ; attempt++) {
    try {
      const catchingUp = routine.hasRows && !commits ? session.catchUp() : undefined;
      if (catchingUp) await catchingUp;
      return await callable.run(session, values);
    } catch (error) {
      const mayRepeat = attempt < MOST_ATTEMPTS && !commits && isOvertaken(error);
      if (!mayRepeat || (await session.inTransaction().catch(() => true)))
        throw asServerError(routine, error);
    }
  }
}

export async function callOnce<Result>(
  callable: Callable<Result>,
  db: unknown,
  args: unknown,
  options?: CallOptions,
): Promise<Result> {
  const { routine } = callable;
  const call = new Call(routine, db, options);
  try {
    const pending = encodeArguments(routine, givenArguments(routine, args), call);
    const values = pending instanceof Promise ? await pending : pending;
    return await call.use((session) => runChecked(callable, session, values), callable.commits);
  } finally {
    call.finish();
  }
}

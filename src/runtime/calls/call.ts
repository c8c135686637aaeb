import type { CallOptions } from '../call-types.js';
import type { Driver, Session, TransactionOptions, Use } from '../drivers/driver.js';
import { driverFor } from '../drivers/index.js';
import { InputError, ResultError, ServerError, Unsupported } from '../errors.js';
import { encodeArguments, givenArguments, type Values } from './arguments.js';
import { apply, settingsOf, withNotices, withSettings } from './context.js';
import { isSafeToRetry } from './retry.js';
import { asServerError, type Routine } from './routine.js';
import { isSyncSource, type SetContext, type Source } from './sets.js';
import { releaseAll } from './values.js';
import { Watch } from './watch.js';

/** A routine, and how to run it once. */
export interface Callable<Result> {
  readonly routine: Routine;
  /** The routine may end its transaction: a call opens none, and is never repeated. */
  readonly commits?: boolean;
  /** Whether the statement that runs the routine goes on to read a type that is not built in. */
  readonly readsUserTypes: boolean;
  /** Whether the call takes several statements that must share a transaction. */
  needsTransaction?(session: Session, values: Values): boolean;
  run(session: Session, values: Values): Promise<Result>;
}

/** The connection of a call that is in a transaction. */
export interface Inside {
  readonly use: Use;
  /** For clearing up, which no signal stops. */
  readonly unwatched: Driver;
}

/** What one call of any kind needs besides its arguments. */
export class Call implements SetContext {
  private readonly driver: Driver;
  private readonly watch: Watch | undefined;
  private readonly onNotice: CallOptions['onNotice'];
  private readonly prepare: boolean | undefined;
  /** Its role and settings, if it has any. */
  readonly settings: ReturnType<typeof settingsOf>;

  constructor(
    private readonly routine: Routine,
    db: unknown,
    options: CallOptions | undefined,
  ) {
    const driver = driverFor(db);
    if (!driver) {
      throw new InputError(
        routine.name,
        'the first argument must be a Kysely instance, a pg Pool or Client, a PGlite, the sql of postgres.js or Bun, Drizzle on one of those, a Prisma client, a transaction of any of them, or what adapt() returns',
      );
    }
    this.driver = driver;
    this.settings = options && settingsOf(routine, options);
    this.onNotice = options?.onNotice;
    this.prepare = options?.prepare;
    if (options?.signal !== undefined || options?.timeout !== undefined)
      this.watch = new Watch(routine, options);
  }

  acceptsBinary(): boolean | Promise<boolean> {
    const accepted = this.driver.acceptsBinary();
    return accepted instanceof Promise && this.watch ? this.watch.waitFor(accepted) : accepted;
  }

  get compile(): Driver['compile'] {
    return this.driver.compile;
  }

  /** A way to run several statements on one connection, without a transaction. */
  get holding(): Driver | undefined {
    const { hold } = this.driver;
    return hold && { ...this.driver, use: hold };
  }

  checkpoint(): void {
    this.watch?.checkpoint();
  }

  /** Only errors from statements become ServerErrors: one from connecting, or from the caller's source, stays as it is. */
  use<T>(
    work: (session: Session) => Promise<T>,
    inside?: Driver,
    inTransaction = inside !== undefined,
  ): Promise<T> {
    const { watch, routine, onNotice } = this;
    const driver = inside ?? this.driver;
    const run = (session: Session): Promise<T> =>
      (onNotice
        ? withNotices(session, onNotice, () => work(this.limited(session)))
        : work(this.limited(session))
      ).catch((error: unknown) => {
        throw asServerError(routine, error);
      });
    if (!watch) return driver.use(run);
    return watch.untilLent(async (onLent) => {
      await driver.prepareToCancel?.();
      return driver.use((session) => (onLent(), run(watch.guard(session, inTransaction))));
    });
  }

  /** A call that has a role or settings is planned under them. */
  private limited(session: Session): Session {
    if (this.prepare !== false && !this.settings) return session;
    if (this.prepare === false && session.alwaysPrepares)
      throw new InputError(
        this.routine.name,
        'this client prepares every statement: give it prepare: false instead',
        {},
        'unsupported',
      );
    return { ...session, prepares: undefined };
  }

  /** Whether the server has to keep this call's time, which it can do only inside a transaction. */
  needsServerTimer(session: Session): boolean {
    return this.watch?.needsServerTimer(session) ?? false;
  }

  /** Joins the connection's transaction, or opens one. */
  async transact<T>(span: TransactionOptions['span'], work: (inside: Inside) => Promise<T>): Promise<T> {
    let isLent = false as boolean;
    let attempt: Promise<T> | undefined;
    let isAlone = false as boolean;
    const start = (onLent?: () => void): Promise<T> =>
      this.driver.transaction((unwatched) => (attempt = this.enter(unwatched, isAlone).then(work)), {
        span,
        onLent: () => ((isLent = true), onLent?.()),
        onAlone: () => (isAlone = true),
      });
    try {
      return await (this.watch?.untilLent(start) ?? start());
    } catch (error) {
      await attempt;
      throw isLent || error instanceof Unsupported ? asServerError(this.routine, error) : error;
    }
  }

  /** In a transaction of its own the settings hold to the end. In any other, they hold for each step and no longer. */
  private async enter(unwatched: Driver, isAlone: boolean): Promise<Inside> {
    const { settings } = this;
    const use: Use = (step) => this.use(step, unwatched);
    if (!settings) return { unwatched, use };
    if (!isAlone)
      return {
        unwatched,
        use: (step) => use((session) => withSettings(session, settings, true, () => step(session))),
      };
    await use((session) => apply(session, settings, true));
    return { unwatched, use };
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
        return { next: () => watch.waitFor(iterator.next(), close), return: () => watch.waitFor(close()) };
      },
    };
  }

  whileIdle(onFire: (() => void) | undefined): void {
    this.watch?.whileIdle(onFire);
  }

  finish(): void {
    this.watch?.stop();
  }
}

export async function runOn<Result>(
  session: Session,
  callable: Callable<Result>,
  values: Values,
): Promise<Result> {
  const catchingUp = callable.routine.hasRows && !callable.commits ? session.catchUp() : undefined;
  if (catchingUp) await catchingUp;
  return callable.run(session, values);
}

/** Settings outlast a commit only if they are the session's, and behind a pooler those would reach its next client. */
async function runAcrossCommits<Result>(
  session: Session,
  callable: Callable<Result>,
  values: Values,
  settings: NonNullable<Call['settings']>,
): Promise<Result> {
  const isLocal = !session.roams && (await session.inTransaction());
  if (isLocal || (await session.isDirect?.()))
    return withSettings(session, settings, isLocal, () => runOn(session, callable, values));
  throw new Unsupported(
    'a procedure that commits takes a role or settings only on a direct connection through pg, RoutinesDialect or PGlite',
  );
}

const NEEDS_TRANSACTION = Symbol();

async function attemptCall<Result>(call: Call, callable: Callable<Result>, values: Values): Promise<Result> {
  const { settings } = call;
  const runCommitting = (session: Session): Promise<Result> =>
    settings ? runAcrossCommits(session, callable, values, settings) : runOn(session, callable, values);
  const result = await call.use<Result | typeof NEEDS_TRANSACTION>((session) => {
    if (callable.commits) {
      const holding = session.roams && callable.needsTransaction?.(session, values) && call.holding;
      return holding ? call.use(runCommitting, holding, false) : runCommitting(session);
    }
    const needsOne =
      settings !== undefined ||
      call.needsServerTimer(session) ||
      callable.needsTransaction?.(session, values);
    return needsOne ? Promise.resolve(NEEDS_TRANSACTION) : runOn(session, callable, values);
  });
  if (result !== NEEDS_TRANSACTION) return result;

  // A result that cannot be read does not undo a call that needs no transaction, so it does not undo this one.
  const outcome = await call.transact('call', ({ use }) =>
    use((session) => runOn(session, callable, values)).catch((error: unknown) => {
      if (error instanceof ResultError) return error;
      throw error;
    }),
  );
  if (outcome instanceof ResultError) throw outcome;
  return outcome;
}

const MOST_ATTEMPTS = 3;

/** Runs a call, and again if a deploy overtook it before its body began. */
export async function withRetries<Result>(
  call: Call,
  callable: Callable<Result>,
  values: Values,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await attemptCall(call, callable, values);
    } catch (error) {
      const mayRepeat =
        attempt < MOST_ATTEMPTS &&
        !callable.commits &&
        error instanceof ServerError &&
        isSafeToRetry(error.cause, callable.readsUserTypes);
      if (!mayRepeat || (await call.use((session) => session.inTransaction()).catch(() => true))) throw error;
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
    const result = await withRetries(call, callable, values);
    releaseAll(values);
    return result;
  } finally {
    call.finish();
  }
}

import type { CallOptions } from '../call-types.js';
import { selectOne, type Cancel, type Session } from '../drivers/driver.js';
import { driverFor } from '../drivers/index.js';
import { CancelledError, InputError, isDriverError } from '../errors.js';
import type { Routine } from './routine.js';

const QUERY_CANCELED = '57014';
/** The longest delay of a timer, and of `statement_timeout`. */
const LONGEST = 2 ** 31 - 1;
/** The server ignores a request that overtakes its statement, so requests are repeated. */
const REPEAT_MS = 100;

let hasWarned = false;

function warnCannotCancel(): void {
  if (hasWarned) return;
  hasWarned = true;
  process.emitWarning(
    'pg-routines has no way to cancel a statement on this connection; pass { cancelWith: db }, a pool or Kysely instance on the same database, with the signal',
  );
}

/** Watches one call's signal and timeout. A statement that completes in spite of them still counts. */
export class Watch {
  private reason: 'aborted' | 'timeout' | undefined;
  private onFire: (() => void) | undefined;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly deadline: number | undefined;
  private readonly onAbort = (): void => this.fire('aborted');

  constructor(
    private readonly routine: Routine,
    private readonly options: CallOptions,
  ) {
    const { signal, timeout } = options;
    if (timeout !== undefined) {
      if (typeof timeout !== 'number' || !(timeout > 0 && timeout <= LONGEST)) {
        throw new InputError(
          routine.name,
          `the timeout must be a number of milliseconds above 0, up to ${LONGEST}`,
        );
      }
      this.deadline = performance.now() + timeout;
      this.timer = setTimeout(() => this.fire('timeout'), timeout);
    }
    if (signal?.aborted) this.reason = 'aborted';
    signal?.addEventListener('abort', this.onAbort);
  }

  checkpoint(): void {
    if (this.deadline !== undefined && performance.now() >= this.deadline) this.reason ??= 'timeout';
    if (this.reason) throw this.cancelled(undefined);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.options.signal?.removeEventListener('abort', this.onAbort);
  }

  /** Gives up a wait for a connection when the watch fires. From `onLent` on, it is up to each statement. */
  untilLent<T>(start: (onLent: () => void) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.checkpoint();
      this.onFire = () => reject(this.cancelled(undefined));
      start(() => {
        this.onFire = undefined;
        this.checkpoint();
      }).then(resolve, reject);
    });
  }

  needsServerTimer(session: Session): boolean {
    return this.deadline !== undefined && session.cancelsThroughPool?.() === true;
  }

  /** The same session, but its statements are cancelled when the watch fires. */
  guard(session: Session, inTransaction: boolean): Session {
    const timed = inTransaction && this.needsServerTimer(session);
    const { signal, cancelWith } = this.options;
    const cancelVia = driverFor(cancelWith);
    if (signal && session.needsCancelWith && !cancelVia)
      throw new InputError(
        this.routine.name,
        'this transaction cannot cancel a statement: pass a pool as cancelWith, or use a timeout',
        {},
        'unsupported',
      );
    return {
      ...session,
      query: async (statement, read) => {
        if (statement.isFinal) return session.query(statement, read);
        this.checkpoint();
        const restore = timed ? await this.startServerTimer(session) : undefined;
        try {
          return await this.cancellable(timed, (onStart) =>
            session.query(statement, read, { onStart, cancelVia, waitFor: (turn) => this.waitFor(turn) }),
          );
        } finally {
          // This fails only in a transaction that has failed, whose settings go with it.
          await restore?.().catch(() => undefined);
        }
      },
    };
  }

  /** A stricter limit that the session has already still holds. */
  private async startServerTimer(session: Session): Promise<() => Promise<unknown>> {
    const current = `pg_catalog.current_setting('statement_timeout')`;
    const set = (value: string): string => `pg_catalog.set_config('statement_timeout', ${value}, true)`;
    const limit = `nullif(extract(epoch from ${current}::pg_catalog.interval) * 1000, 0)`;
    const left = Math.max(1, Math.ceil((this.deadline ?? 0) - performance.now()));
    const [before = '0'] = await selectOne(session, [
      current,
      set(`least(${limit}, ${left})::pg_catalog.int4::pg_catalog.text`),
    ]);
    return () => selectOne(session, [set('$1::pg_catalog.text')], { values: [before] });
  }

  private async cancellable<T>(
    timed: boolean,
    run: (onStart: (cancel: Cancel | undefined) => void) => Promise<T>,
  ): Promise<T> {
    let repeat: NodeJS.Timeout | undefined;
    let sent: Promise<void> | undefined;
    let settled = false;
    const send = (cancel: Cancel, delay: number): void => {
      sent = cancel().then(() => {
        if (!settled) repeat = setTimeout(send, delay, cancel, delay * 2);
      });
    };
    try {
      return await run((cancel) => {
        if (settled) return;
        this.onFire = () => {
          if (timed && this.reason === 'timeout') return;
          if (cancel) send(cancel, REPEAT_MS);
          else warnCannotCancel();
        };
        if (this.reason) this.onFire();
      });
    } catch (error) {
      if (!isDriverError(error) || error.code !== QUERY_CANCELED) throw error;
      // Timers may run a millisecond late.
      if (timed && performance.now() + 1 >= (this.deadline ?? 0)) this.reason ??= 'timeout';
      throw this.reason ? this.cancelled(error) : error;
    } finally {
      settled = true;
      this.onFire = undefined;
      clearTimeout(repeat);
      await sent;
    }
  }

  private fire(reason: 'aborted' | 'timeout'): void {
    if (this.reason) return;
    this.reason = reason;
    this.onFire?.();
  }

  /** For a stream that is waiting for its reader. The next use of the watch replaces it. */
  whileIdle(onFire: (() => void) | undefined): void {
    this.onFire = onFire;
  }

  private cancelled(serverError: unknown): CancelledError {
    const reason = this.reason ?? 'aborted';
    return new CancelledError(
      this.routine.name,
      reason,
      reason === 'aborted' ? this.options.signal?.reason : serverError,
    );
  }

  /** Waits for something, unless the watch fires first; it is then discarded whenever it comes. */
  async waitFor<T>(pending: Promise<T>, discard?: (late: T) => unknown): Promise<T> {
    try {
      return await new Promise<T>((resolve, reject) => {
        this.checkpoint();
        this.onFire = () => reject(this.cancelled(undefined));
        pending.then(resolve, reject);
      });
    } catch (error) {
      pending.then(discard).catch(() => undefined);
      throw error;
    } finally {
      this.onFire = undefined;
    }
  }
}

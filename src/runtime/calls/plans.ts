import type { DriverError } from '../errors.js';
import { literal } from '../quote.js';
import { sqlType } from './invocation.js';
import type { Routine } from './routine.js';

/** A prepared statement may keep one plan for all its calls. These keep that from doing harm. */

const NOT_PERMITTED = 'pg-routines: permission denied for function';

/**
 * PostgreSQL checks the right to run an inlined function only as it plans, and a plan outlives a change of role.
 * This condition checks it on each call. The signature is not found once a deploy has added an argument.
 */
export function mayExecute({ sql, parameters }: Routine): string {
  const signature = `pg_catalog.to_regprocedure(${literal(`${sql}(${parameters.map(sqlType).join(', ')})`)})::pg_catalog.oid`;
  const oid = `coalesce(${signature}, pg_catalog.to_regproc(${literal(sql)})::pg_catalog.oid)`;
  const verdict = `case when not pg_catalog.has_function_privilege(${oid}, 'execute') then '${NOT_PERMITTED}' else 'true' end`;
  return `(current_user = session_user or (${verdict})::pg_catalog.bool)`;
}

/** The error that the server would have raised by itself, for one from that condition. */
export function asPermissionError({ name }: Routine, error: DriverError): DriverError {
  if (error.code !== '22P02' || !error.message.includes(NOT_PERMITTED)) return error;
  return Object.assign(new Error(`permission denied for function ${name.slice(name.indexOf('.') + 1)}`), {
    code: '42501',
    severity: 'ERROR',
  });
}

/** How many calls each mean is over. */
const WINDOW = 32;
/** How many calls go by before the question is opened again. */
const REST = 1000;
/** Planning takes a fraction of this, so a smaller loss is not worth a trial. */
const SLOW_MS = 1;

/**
 * Watches one routine's prepared calls. One plan for all arguments can be far worse for a rare one, so if calls grow slow,
 * some are planned for their own arguments. If that is much quicker, it goes on. A slow server slows both, and changes nothing.
 */
export class PlanWatch {
  private phase: 'watching' | 'trying' | 'prepared' | 'unprepared' = 'watching';
  private left = 0;
  private fastest = Infinity;
  private prepared = 0;
  private unprepared = 0;

  get prefersPrepared(): boolean {
    return this.phase === 'watching' || this.phase === 'prepared';
  }

  note(ms: number, wasPrepared: boolean): void {
    if (wasPrepared !== this.prefersPrepared) return;
    if (wasPrepared) {
      this.fastest = Math.min(this.fastest, ms);
      this.prepared += (ms - this.prepared) / WINDOW;
    } else this.unprepared += ms / WINDOW;

    if (this.phase === 'watching') {
      if (this.prepared > this.fastest + SLOW_MS) this.enter('trying', WINDOW);
    } else if (--this.left === 0) {
      if (this.phase === 'trying')
        this.enter(this.unprepared < this.prepared / 2 ? 'unprepared' : 'prepared', REST);
      else this.enter('watching', 0);
    }
  }

  private enter(phase: typeof this.phase, calls: number): void {
    if (this.phase === 'unprepared') this.prepared = this.fastest;
    [this.phase, this.left, this.unprepared] = [phase, calls, 0];
  }
}

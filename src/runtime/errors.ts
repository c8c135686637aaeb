import { framesIn, showFrames, type Frame } from './frames.js';

/**
 * The parent of every error that a wrapper raises. Connection failures pass through as the driver made them.
 *
 * @example
 * if (error instanceof RoutineError) log.warn({ routine: error.routine, code: error.code });
 */
export class RoutineError extends Error {
  override readonly name: string = 'RoutineError';

  constructor(
    /** The routine's qualified SQL name. */
    readonly routine: string,
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(`${routine}: ${message}`, options);
  }
}

/** Where in an argument or a result a problem lies. Rows count from 1. */
export interface Place {
  readonly argument?: string;
  readonly row?: number;
  /** The column, followed by the way into a nested value: `lines[2].amount`. */
  readonly column?: string;
}

function describePlace({ argument, row, column }: Place): string {
  const parts: string[] = [];
  if (argument !== undefined) parts.push(`argument "${argument}"`);
  if (row !== undefined) parts.push(`row ${row}`);
  if (column !== undefined) parts.push(column.startsWith('[') ? `element ${column}` : `column "${column}"`);
  return parts.length === 0 ? '' : `${parts.join(', ')}: `;
}

/** Under Bun every error has a `column` already, which is that of the source line. */
function setPlace(error: Error, place: Place): void {
  Reflect.deleteProperty(error, 'column');
  Object.assign(error, place);
}

export type InputErrorCode = 'invalid-input' | 'duplicate-key' | 'set-too-large' | 'unsupported';

/**
 * An argument or option was refused before the call was sent.
 *
 * @example
 * if (error instanceof InputError) reply(400, `line ${error.row}: bad ${error.column}`);
 */
export class InputError extends RoutineError implements Place {
  override readonly name: string = 'InputError';
  declare readonly code: InputErrorCode;
  /** In `.many()`: which of the calls, from 1. */
  declare readonly call?: number;
  declare readonly argument?: string;
  declare readonly row?: number;
  declare readonly column?: string;

  constructor(routine: string, problem: string, place: Place = {}, code: InputErrorCode = 'invalid-input') {
    super(routine, code, describePlace(place) + problem);
    setPlace(this, place);
  }
}

/** The client cannot do what the call needs. It reaches the caller as an InputError. */
export class Unsupported extends Error {}

/**
 * The routine ran, but returned something that its type rules out, such as an undeclared NULL.
 *
 * @example
 * if (error instanceof ResultError) log.error(`${error.routine} broke its promise in ${error.column}`);
 */
export class ResultError extends RoutineError implements Place {
  override readonly name: string = 'ResultError';
  declare readonly code: 'unexpected-result';
  /** In `.many()`: which of the calls, from 1. */
  declare readonly call?: number;
  declare readonly row?: number;
  declare readonly column?: string;

  constructor(routine: string, problem: string, place: Place) {
    super(routine, 'unexpected-result', `in the result, ${describePlace(place)}${problem}`);
    setPlace(this, place);
  }
}

/** An error as `pg`, postgres.js and PGlite report one from the server. */
export interface DriverError extends Error {
  readonly code: string;
  readonly severity: string;
  readonly detail?: string;
  readonly hint?: string;
  /** Where in the statement it was found, for an error from parsing that. */
  readonly position?: string;
  /** What was running, innermost first. */
  readonly where?: string;
  /** The function of the server's own that raised it. */
  readonly routine?: string;
  readonly constraint?: string;
  /** The same, from postgres.js. */
  readonly constraint_name?: string;
}

export function isDriverError(error: unknown): error is DriverError {
  const candidate = error as Partial<DriverError> | null | undefined;
  return (
    typeof candidate?.code === 'string' &&
    candidate.code.length === 5 &&
    typeof candidate.severity === 'string'
  );
}

/** NOT NULL, CHECK and CHECK OPTION violations, whose detail is the whole failing row. */
const DETAIL_HOLDS_ROW: ReadonlySet<string> = new Set(['23502', '23514', '44000']);

/** Keeps a property readable, but out of `console.log` and `JSON.stringify`. */
function conceal(target: object, key: string): void {
  if (Object.hasOwn(target, key)) Object.defineProperty(target, key, { enumerable: false });
}

/**
 * PostgreSQL raised an error. `code` is its SQLSTATE and `cause` the driver's error.
 *
 * @example
 * if (error instanceof ServerError && error.code === '40001') return retry();
 */
export class ServerError<Failure extends string | undefined = string | undefined> extends RoutineError {
  override readonly name: string = 'ServerError';
  readonly detail: string | undefined;
  readonly hint: string | undefined;
  readonly constraint: string | undefined;
  /** The routines that were running, innermost first. */
  readonly frames: readonly Frame[];

  constructor(
    routine: string,
    cause: DriverError,
    /** The name that the routine's `errors` option gives to this SQLSTATE. */
    readonly failure: Failure,
  ) {
    super(routine, cause.code, cause.message, { cause });
    this.detail = cause.detail;
    this.hint = cause.hint;
    this.constraint = cause.constraint ?? cause.constraint_name;
    const frames = framesIn(cause.where);
    this.frames = frames.map(({ routine: name, line, statement }) => ({ routine: name, line, statement }));
    showFrames(this, frames);
    conceal(cause, 'params');
    if (DETAIL_HOLDS_ROW.has(cause.code)) {
      conceal(this, 'detail');
      conceal(cause, 'detail');
    }
  }
}

/**
 * The call's `signal` fired or its `timeout` ran out, and the statement is no longer running.
 *
 * @example
 * if (error instanceof CancelledError && error.code === 'timeout') reply(504);
 */
export class CancelledError extends RoutineError {
  override readonly name: string = 'CancelledError';
  declare readonly code: 'aborted' | 'timeout';

  constructor(routine: string, code: 'aborted' | 'timeout', cause: unknown) {
    super(routine, code, code === 'timeout' ? 'the call timed out' : 'the call was aborted', { cause });
  }
}

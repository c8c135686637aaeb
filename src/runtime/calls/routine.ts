import { Mismatch } from '../codecs/codec.js';
import { codecFor, columnFor, type Bindings } from '../codecs/index.js';
import type { Column } from '../codecs/row.js';
import { InputError, isDriverError, ResultError, ServerError, Unsupported, type Place } from '../errors.js';
import { qualified } from '../quote.js';
import type { Argument, Field, RoutineSpec } from '../shapes.js';
import { asPermissionError } from './plans.js';

/** An argument with its codec. That of a table argument is the codec of one row. */
export interface Parameter extends Column {
  readonly spec: Argument;
}

/** A routine's spec, made ready for calls. */
export interface Routine {
  /** For messages. */
  readonly name: string;
  readonly sql: string;
  readonly parameters: readonly Parameter[];
  readonly errors: Readonly<Record<string, string>>;
  /** Whether it takes or gives a row type, which a deploy may rebuild without breaking this wrapper. */
  readonly hasRows: boolean;
  readonly spread: number | undefined;
}

export function compileRoutine(
  spec: RoutineSpec,
  bindings: Bindings,
  results: readonly Pick<Field, 'type'>[],
): Routine {
  return {
    name: spec.name.join('.'),
    sql: qualified(spec.name),
    parameters: (spec.args ?? []).map((argument) => ({ ...columnFor(argument, bindings), spec: argument })),
    errors: spec.errors ?? {},
    spread: bindings.spread,
    hasRows: [...(spec.args ?? []), ...results].some(({ type }) => codecFor(type, bindings).rows.length > 0),
  };
}

function placed(place: Place, { way: column }: Mismatch): Place {
  return column === undefined ? place : { ...place, column };
}

export function asInputError(routine: Routine, error: unknown, place: Place): unknown {
  return error instanceof Mismatch
    ? new InputError(routine.name, error.message, placed(place, error))
    : error;
}

export function asResultError(routine: Routine, error: unknown, place: Place): unknown {
  return error instanceof Mismatch
    ? new ResultError(routine.name, error.message, placed(place, error))
    : error;
}

export function asServerError(routine: Routine, thrown: unknown): unknown {
  if (thrown instanceof Unsupported) return new InputError(routine.name, thrown.message, {}, 'unsupported');
  if (!isDriverError(thrown)) return thrown;
  const error = asPermissionError(routine, thrown);
  const failure = Object.keys(routine.errors).find((name) => routine.errors[name] === error.code);
  return new ServerError(routine.name, error, failure);
}

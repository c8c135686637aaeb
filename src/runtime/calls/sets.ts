import { expected } from '../codecs/codec.js';
import type { Driver } from '../drivers/driver.js';
import { InputError } from '../errors.js';
import { keyChecker } from './keys.js';
import { LiteralSet } from './literal-set.js';
import { asInputError, type Parameter, type Routine } from './routine.js';
import { BinarySet, Overflow, TextSet, type SetEncoder } from './set-encoders.js';
import type { Value } from './values.js';

/** Up to here JSON is quicker: binary rows cost a round trip, to read the live layout. */
const SMALL_ROWS = 64;
const SMALL_SIZE = 2 ** 16;

export type Source = Iterable<unknown> | AsyncIterable<unknown>;

export interface SetContext {
  /** How many rows of the source earlier calls have taken. */
  readonly offset?: number;
  readonly compile?: Driver['compile'];
  acceptsBinary(): boolean | Promise<boolean>;
  interruptible(source: Source): Source;
  /** Throws if the call should stop. */
  checkpoint(): void;
}

export function isSyncSource(source: Source): source is Iterable<unknown> {
  return Symbol.iterator in source;
}

export function checkSource(routine: Routine, { key }: Parameter, value: unknown): Source {
  if (
    typeof value === 'object' &&
    value !== null &&
    (Symbol.iterator in value || Symbol.asyncIterator in value)
  ) {
    // The caller may empty its array as soon as the call has returned a promise.
    return Array.isArray(value) ? value.slice() : (value as Source);
  }
  throw asInputError(routine, expected('an array, an iterable or a query', value), { argument: key });
}

/** Feeds rows to encoders, and reports what they refuse by row number. */
function feeder(
  routine: Routine,
  parameter: Parameter,
  offset = 0,
): (row: unknown, to: readonly SetEncoder[]) => void {
  const checkKeys = keyChecker(routine, parameter);
  let number = offset;
  return (row, encoders) => {
    number++;
    try {
      for (const encoder of encoders) encoder.add(row);
      checkKeys?.(row, number);
    } catch (error) {
      throw refusal(routine, parameter, error, number);
    }
  };
}

function refusal(routine: Routine, { key: argument }: Parameter, error: unknown, row?: number): unknown {
  if (!(error instanceof Overflow)) return asInputError(routine, error, { argument, row });
  const problem =
    'the set is too large for one PostgreSQL value, which holds 1 GB; send it in parts with .batched()';
  return new InputError(routine.name, problem, { argument }, 'set-too-large');
}

/** Encodes a whole set as text, at once. */
export function encodeAsText(routine: Routine, parameter: Parameter, source: Iterable<unknown>): Value {
  const feed = feeder(routine, parameter);
  const encoders = [new TextSet(parameter.codec)] as const;
  for (const row of source) feed(row, encoders);
  return encoders[0].finish();
}

/** The short way for the common case: a few rows in an array. Nothing if the set turns out larger. */
export function encodeSmall(routine: Routine, parameter: Parameter, source: Source): Value | undefined {
  if (!Array.isArray(source) || source.length > SMALL_ROWS) return undefined;
  const feed = feeder(routine, parameter);
  const encoders = [new TextSet(parameter.codec)] as const;
  for (const row of source) {
    feed(row, encoders);
    if (encoders[0].size > SMALL_SIZE) return undefined;
  }
  return encoders[0].finish();
}

/** A source can be read only once, so it is encoded both ways until it proves large. */
export async function encodeSet(
  routine: Routine,
  parameter: Parameter,
  source: Source,
  context: SetContext,
): Promise<Value> {
  const feed = feeder(routine, parameter, context.offset);
  const { layout, rows } = parameter.codec;
  const text = new TextSet(parameter.codec);
  // Where the driver knows at once, an array is read before the call returns to its caller.
  const accepted = parameter.codec.binary && context.acceptsBinary();
  const large = (accepted instanceof Promise ? await accepted : accepted)
    ? new BinarySet(parameter.codec)
    : layout && rows.length === 1 && layout.columns.length > 0
      ? new LiteralSet(parameter.codec, layout)
      : undefined;
  let encoders: readonly SetEncoder[] = !large ? [text] : Array.isArray(source) ? [large] : [large, text];
  let count = 0;

  function add(row: unknown): void {
    feed(row, encoders);
    if (++count % 1024 === 0) context.checkpoint();
    if (large && encoders.length > 1 && (count > SMALL_ROWS || text.size > SMALL_SIZE)) encoders = [large];
  }

  if (isSyncSource(source)) {
    for (const row of source) add(row);
  } else {
    for await (const row of context.interruptible(source)) add(row);
  }
  try {
    return (encoders.at(-1) ?? text).finish();
  } catch (error) {
    throw refusal(routine, parameter, error);
  }
}

import { Buffer } from 'node:buffer';
import { isText } from '../../dsl/rules.js';
import { isDate } from '../../runtime/codecs/codec.js';
import { literal } from '../../sql/quote.js';

/** Why a value has no SQL form. */
export class Unwritable extends Error {}

function inputText(value: unknown): string {
  if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw new Unwritable('an invalid Date');
    return value.toISOString();
  }
  if (ArrayBuffer.isView(value))
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  if (Array.isArray(value)) {
    const item = (each: unknown): string =>
      each === null
        ? 'NULL'
        : Array.isArray(each)
          ? inputText(each)
          : `"${inputText(each).replace(/["\\]/g, '\\$&')}"`;
    return `{${value.map(item).join(',')}}`;
  }
  if (typeof value === 'object') return jsonText(value);
  if (typeof value === 'string' && !isText(value))
    throw new Unwritable('text with a NUL or a lone surrogate');
  if (
    typeof value === 'string' ||
    typeof value === 'number' ||
    typeof value === 'bigint' ||
    typeof value === 'boolean'
  )
    return String(value);
  throw new Unwritable(value === undefined ? 'undefined' : `a ${typeof value}`);
}

export function jsonText(value: unknown): string {
  let text: unknown;
  try {
    text = JSON.stringify(value);
  } catch {
    throw new Unwritable('an object that holds a bigint or a cycle');
  }
  return typeof text === 'string' ? text : inputText(undefined);
}

/** A constant. An array is an array literal and any other object JSON. */
export function constant(value: unknown): string {
  if (value === null) return 'null';
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'bigint' && !Number.isFinite(value)) return literal(inputText(value));
  // After a minus, a negative number would start a comment.
  return (value as number) < 0 ? `(${inputText(value)})` : inputText(value);
}

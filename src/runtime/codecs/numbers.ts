import type { ScalarShape } from '../shapes.js';
import { onlyInBinary, wordAt } from './bytes.js';
import { expected, Mismatch, scalar, type Codec } from './codec.js';

function checkBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw expected('a boolean', value);
  return value;
}

export const bool: Codec = scalar({
  sql: 'pg_catalog.bool',
  oid: 16,
  arrayOid: 1000,
  toWire: (value) => (checkBoolean(value) ? 't' : 'f'),
  write(out, value) {
    const offset = out.value(1);
    out.bytes[offset] = checkBoolean(value) ? 1 : 0;
  },
  // 't' as a column, 'true' after a cast to text.
  parse: (text) => text.startsWith('t'),
  fixed: { send: 'boolsend', bytes: 1, read: (hex, at) => hex[at + 1] === '1' },
});

function checkInteger(value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw expected('a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new Mismatch(`expected a whole number from ${min} to ${max}`);
  }
  return value;
}

export const int2: Codec = scalar({
  sql: 'pg_catalog.int2',
  oid: 21,
  arrayOid: 1005,
  toWire: (value) => String(checkInteger(value, -0x8000, 0x7fff)),
  write(out, value) {
    const offset = out.value(2);
    out.view.setInt16(offset, checkInteger(value, -0x8000, 0x7fff));
  },
  parse: (text) => Number(text),
  fixed: { send: 'int2send', bytes: 2, read: (hex, at) => (wordAt(hex, at, 4) << 16) >> 16 },
});

const checkInt4 = (value: unknown): number => checkInteger(value, -0x80000000, 0x7fffffff);

export const int4: Codec = scalar({
  sql: 'pg_catalog.int4',
  oid: 23,
  arrayOid: 1007,
  toWire: (value) => String(checkInt4(value)),
  write(out, value) {
    const offset = out.value(4);
    out.view.setInt32(offset, checkInt4(value));
  },
  print: (out, value) => out.digits(checkInt4(value)),
  identity: (value) => value,
  parse: (text) => Number(text),
  fixed: { send: 'int4send', bytes: 4, read: (hex, at) => wordAt(hex, at) },
});

function checkBigint(value: unknown): bigint {
  if (typeof value !== 'bigint') throw expected('a bigint', value);
  if (BigInt.asIntN(64, value) !== value) throw new Mismatch('the number does not fit in 64 bits');
  return value;
}

function bigintFromString(value: unknown): bigint {
  if (typeof value !== 'string') throw expected('a string of digits', value);
  if (!/^[+-]?\d+$/.test(value)) throw new Mismatch('expected a string of digits');
  return checkBigint(BigInt(value));
}

function parseSafeInteger(text: string): number {
  const value = Number(text);
  if (Number.isSafeInteger(value)) return value;
  throw new Mismatch(`this int8 would lose digits as a number; set types.int8 to 'bigint' or 'string'`);
}

const INT8_FORMS: Record<
  'bigint' | 'string' | 'number',
  { check: (value: unknown) => bigint; parse: Codec['parse'] }
> = {
  // BigInt converts a number faster than it parses a string.
  bigint: { check: checkBigint, parse: (text) => BigInt(text.length < 16 ? Number(text) : text) },
  string: { check: bigintFromString, parse: (text) => text },
  number: {
    check: (value) => BigInt(checkInteger(value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER)),
    parse: parseSafeInteger,
  },
};

const bits = new DataView(new ArrayBuffer(8));

/** A view of the eight bytes at `at`, until the next call. */
function eightBytes(hex: string, at: number): DataView {
  bits.setInt32(0, wordAt(hex, at));
  bits.setInt32(4, wordAt(hex, at + 8));
  return bits;
}

const readBigint = (hex: string, at: number): bigint => eightBytes(hex, at).getBigInt64(0);

export function int8(shape: ScalarShape): Codec {
  const { check, parse } = INT8_FORMS[shape.as === 'string' || shape.as === 'number' ? shape.as : 'bigint'];
  return scalar({
    sql: 'pg_catalog.int8',
    oid: 20,
    arrayOid: 1016,
    toWire: (value) => String(check(value)),
    write(out, value) {
      const offset = out.value(8);
      out.view.setBigInt64(offset, check(value));
    },
    print(out, value) {
      const checked = check(value);
      if (Number.isSafeInteger(Number(checked))) out.digits(Number(checked));
      else out.text(String(checked));
    },
    parse,
    fixed: {
      send: 'int8send',
      bytes: 8,
      read: shape.as ? (hex, at) => parse(String(readBigint(hex, at))) : readBigint,
    },
  });
}

function checkFloat8(value: unknown): number {
  if (typeof value !== 'number') throw expected('a number', value);
  return value;
}

function checkFloat4(value: unknown): number {
  const exact = checkFloat8(value);
  const rounded = Math.fround(exact);
  if (rounded !== exact && (rounded === 0 || Math.abs(rounded) === Infinity)) {
    throw new Mismatch('the number is out of range for float4');
  }
  return rounded;
}

const floatText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

/** The shortest decimal that rounds to this float4, so that 0.1 comes back as 0.1. */
function shortestFloat4(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

export const float4: Codec = scalar({
  sql: 'pg_catalog.float4',
  oid: 700,
  arrayOid: 1021,
  toWire: (value) => floatText(checkFloat4(value)),
  write(out, value) {
    const offset = out.value(4);
    out.view.setFloat32(offset, checkFloat4(value));
  },
  identity: checkFloat4,
  ...onlyInBinary({
    send: 'float4send',
    bytes: 4,
    read(hex, at) {
      bits.setInt32(0, wordAt(hex, at));
      return shortestFloat4(bits.getFloat32(0));
    },
  }),
});

export const float8: Codec = scalar({
  sql: 'pg_catalog.float8',
  oid: 701,
  arrayOid: 1022,
  toWire: (value) => floatText(checkFloat8(value)),
  write(out, value) {
    const offset = out.value(8);
    out.view.setFloat64(offset, checkFloat8(value));
  },
  identity: checkFloat8,
  ...onlyInBinary({ send: 'float8send', bytes: 8, read: (hex, at) => eightBytes(hex, at).getFloat64(0) }),
});

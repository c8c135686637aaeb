import { onlyInBinary, wordAt } from './bytes.js';
import { daysSinceEpoch, formatClock, formatDay, readClock, readDay, withEra } from './calendar.js';
import { expected, Mismatch, scalar, type Codec } from './codec.js';

export const FIRST_DAY: number = daysSinceEpoch(-4713, 11, 24);
const LAST_DAY = daysSinceEpoch(5874897, 12, 31);
const INFINITY = 0x7fffffff;
const MINUS_INFINITY = -0x80000000;

function checkDate(value: unknown): number {
  if (typeof value !== 'string') throw expected('a date in a string, such as "2024-03-10"', value);
  const days = readDay(value, value.length);
  if (days >= FIRST_DAY && days <= LAST_DAY) return days;
  if (value === 'infinity') return INFINITY;
  if (value === '-infinity') return MINUS_INFINITY;
  throw new Mismatch(
    Number.isNaN(days) ? 'expected an ISO 8601 date, such as "2024-03-10"' : 'the date is out of range',
  );
}

/** The rows of a result repeat their dates, and sharing one string spares the garbage collector. */
const RECENT = 2048;
const recent = new Array<{ days: number; text: string } | undefined>(RECENT).fill(undefined);

export function dateText(days: number): string {
  const known = recent[days & (RECENT - 1)];
  if (known?.days === days) return known.text;
  const text = days === INFINITY ? 'infinity' : days === MINUS_INFINITY ? '-infinity' : formatDay(days);
  recent[days & (RECENT - 1)] = { days, text };
  return text;
}

export const date: Codec = scalar({
  sql: 'pg_catalog.date',
  oid: 1082,
  arrayOid: 1182,
  toWire(value) {
    const days = checkDate(value);
    return days === INFINITY || days === MINUS_INFINITY ? (value as string) : withEra(value as string);
  },
  write(out, value) {
    const offset = out.value(4);
    out.view.setInt32(offset, checkDate(value));
  },
  identity: checkDate,
  ...onlyInBinary({ send: 'date_send', bytes: 4, read: (hex, at) => dateText(wordAt(hex, at)) }),
});

function checkTime(value: unknown): number {
  if (typeof value !== 'string') throw expected('a time in a string, such as "14:30:00"', value);
  const micros = readClock(value);
  if (Number.isNaN(micros))
    throw new Mismatch('expected an ISO 8601 time to the microsecond at most, such as "14:30:00"');
  return micros;
}

export const time: Codec = scalar({
  sql: 'pg_catalog.time',
  oid: 1083,
  arrayOid: 1183,
  toWire(value) {
    const micros = checkTime(value);
    return formatClock(Math.floor(micros / 1e6), micros % 1e6);
  },
  write(out, value) {
    const offset = out.value(8);
    out.view.setBigInt64(offset, BigInt(checkTime(value)));
  },
  parse: (text) => text,
});

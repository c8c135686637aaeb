import type { ScalarShape } from '../shapes.js';
import { onlyInBinary, wordAt } from './bytes.js';
import {
  daysSinceEpoch,
  formatClock,
  formatDay,
  readClock,
  readDay,
  SECONDS_A_DAY,
  withEra,
} from './calendar.js';
import { expected, isDate, Mismatch, scalar, type Codec } from './codec.js';
import { dateText, FIRST_DAY } from './dates.js';
import type { Writer } from './writer.js';

/** Time since 2000-01-01, split because microseconds alone outgrow a double. `seconds` may be infinite. */
interface Instant {
  readonly seconds: number;
  readonly micros: number;
}

const FIRST_SECOND = FIRST_DAY * SECONDS_A_DAY;
const END_SECOND = daysSinceEpoch(294277, 1, 1) * SECONDS_A_DAY;
const UNIX_EPOCH_SECONDS = 946684800;
const LARGEST_DATE = 8.64e15;
const WORD = 2 ** 32;

function checkRange(instant: Instant): Instant {
  if (instant.seconds >= FIRST_SECOND && instant.seconds < END_SECOND) return instant;
  throw new Mismatch('the timestamp is out of range');
}

function writeInstant(out: Writer, { seconds, micros }: Instant): void {
  const offset = out.value(8);
  if (Math.abs(seconds) < 9e9) {
    const total = seconds * 1e6 + micros;
    const high = Math.floor(total / WORD);
    out.view.setInt32(offset, high);
    out.view.setUint32(offset + 4, total - high * WORD);
  } else if (Number.isFinite(seconds)) {
    out.view.setBigInt64(offset, BigInt(seconds) * 1_000_000n + BigInt(micros));
  } else {
    out.view.setBigInt64(offset, seconds > 0 ? 2n ** 63n - 1n : -(2n ** 63n));
  }
}

function parseInstant(hex: string, at: number): Instant {
  const high = wordAt(hex, at);
  const low = wordAt(hex, at + 8) >>> 0;
  if (Math.abs(high) < 2 ** 20) {
    const total = high * WORD + low;
    const seconds = Math.floor(total / 1e6);
    return { seconds, micros: total - seconds * 1e6 };
  }
  if (high === 0x7fffffff) return { seconds: Infinity, micros: 0 };
  if (high === -0x80000000) return { seconds: -Infinity, micros: 0 };
  const total = (BigInt(high) << 32n) + BigInt(low);
  const micros = ((total % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return { seconds: Number((total - micros) / 1_000_000n), micros: Number(micros) };
}

function formatInstant({ seconds, micros }: Instant, zone: string): string {
  if (!Number.isFinite(seconds)) return seconds > 0 ? 'infinity' : '-infinity';
  const days = Math.floor(seconds / SECONDS_A_DAY);
  return `${formatDay(days)}T${formatClock(seconds - days * SECONDS_A_DAY, micros)}${zone}`;
}

const TIMESTAMP = /^([+-]?[\d-]+)[T ]([\d:.]+)(Z|([+-])([01]\d)(?::?([0-5]\d))?)?$/;

function readInstant(value: unknown, zoned: boolean): Instant {
  const example = `such as "2024-03-10T14:30:00${zoned ? 'Z' : ''}"`;
  if (typeof value !== 'string') throw expected(`a timestamp in a string, ${example}`, value);
  if (value === 'infinity' || value === '-infinity')
    return { seconds: value === 'infinity' ? Infinity : -Infinity, micros: 0 };

  const [, day = '', clock = '', zone, sign, hours = '0', minutes = '0'] = TIMESTAMP.exec(value) ?? [];
  const days = readDay(day, day.length);
  const micros = readClock(clock);
  if (Number.isNaN(days + micros) || (zone !== undefined) !== zoned) {
    throw new Mismatch(
      `expected an ISO 8601 timestamp ${zoned ? 'with' : 'without'} a time zone, ${example}`,
    );
  }
  const offset = (Number(hours) * 3600 + Number(minutes) * 60) * (sign === '-' ? -1 : 1);
  return checkRange({
    seconds: days * SECONDS_A_DAY + Math.floor(micros / 1e6) - offset,
    micros: micros % 1e6,
  });
}

/** A constructor that returns its argument lets a subclass put private fields on any object. */
const Existing = function (date: Date): Date {
  return date;
} as unknown as new (date: Date) => object;

/**
 * Remembers the microseconds of a Date that came from the database. A private field leaves it an ordinary
 * Date to equality checks and loggers, and costs a fraction of a WeakMap entry.
 */
class Microseconds extends Existing {
  readonly #time: number;
  readonly #extra: number;

  private constructor(date: Date, extra: number) {
    super(date);
    this.#time = date.getTime();
    this.#extra = extra;
  }

  static attach(date: Date, extra: number): Date {
    return new Microseconds(date, extra) as unknown as Date;
  }

  /** Zero once the Date has been set to another time. */
  static of(date: object, time: number): number {
    return #time in date && date.#time === time ? date.#extra : 0;
  }
}

function fromDate(value: unknown): Instant {
  if (!isDate(value)) throw expected('a Date', value);
  const time = value.getTime();
  if (Number.isNaN(time)) throw new Mismatch('the Date is invalid');
  if (Math.abs(time) === LARGEST_DATE) return { seconds: time * Infinity, micros: 0 };
  const seconds = Math.floor(time / 1000);
  const micros = (time - seconds * 1000) * 1000 + Microseconds.of(value, time);
  return checkRange({ seconds: seconds - UNIX_EPOCH_SECONDS, micros });
}

function toDate({ seconds, micros }: Instant): Date {
  if (!Number.isFinite(seconds)) return new Date(Math.sign(seconds) * LARGEST_DATE);
  const millis = (micros / 1000) | 0;
  const time = (seconds + UNIX_EPOCH_SECONDS) * 1000 + millis;
  if (time >= LARGEST_DATE)
    throw new Mismatch(
      `the timestamp is beyond what a Date holds; choose 'string' for it in the config's types`,
    );
  const extra = micros - millis * 1000;
  return extra === 0 ? new Date(time) : Microseconds.attach(new Date(time), extra);
}

const PRINTED = /^(\d{4,})-(\d\d)-(\d\d)(?: ([\d:.]+)(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;

/** Reads a date or a timestamp as the server prints it under the ISO DateStyle. */
export function readPrinted(text: string, as: 'date' | 'timestamp' | 'string' | 'Date'): string | Date {
  if (text.endsWith('infinity')) return as === 'Date' ? toDate(readInstant(text, true)) : text;
  const [, year, month, day, clock = '00:00', sign, hours = 0, minutes = 0, seconds = 0, era] =
    PRINTED.exec(text) ?? [];
  if (year === undefined) throw new Mismatch('the server printed a date in a DateStyle other than ISO');
  const days = daysSinceEpoch(era ? 1 - Number(year) : Number(year), Number(month), Number(day));
  if (as === 'date') return formatDay(days);
  const micros = readClock(clock);
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1 : 1);
  const instant = { seconds: days * SECONDS_A_DAY + Math.floor(micros / 1e6) - offset, micros: micros % 1e6 };
  return as === 'Date' ? toDate(instant) : formatInstant(instant, as === 'string' ? 'Z' : '');
}

function instantText(instant: Instant, zone: string): string {
  const iso = formatInstant(instant, zone);
  return Number.isFinite(instant.seconds) ? withEra(iso) : iso;
}

/** As `2024-03-10T143000.000000Z`. */
function printInstant(out: Writer, instant: Instant, zone: string): void {
  const { seconds, micros } = instant;
  if (!(Math.abs(seconds) < 1e10)) return out.text(instantText(instant, zone));
  const days = Math.floor(seconds / SECONDS_A_DAY);
  const [day, time] = [dateText(days), seconds - days * SECONDS_A_DAY];
  for (let i = 0; i < day.length; i++) out.byte(day.charCodeAt(i));
  out.byte(0x54);
  out.digits(((time / 3600) | 0) * 10000 + (((time / 60) | 0) % 60) * 100 + (time % 60), 6);
  out.byte(0x2e);
  out.digits(micros, 6);
  if (zone) out.byte(0x5a);
}

/** A `Date` in a type without a time zone is read and written as UTC. */
export function timestamp({ name, as }: ScalarShape): Codec {
  const isZoned = name === 'timestamptz';
  const asDate = isZoned ? as !== 'string' : as === 'Date';
  const check = asDate ? fromDate : (value: unknown): Instant => readInstant(value, isZoned);
  return scalar({
    sql: `pg_catalog.${name}`,
    oid: isZoned ? 1184 : 1114,
    arrayOid: isZoned ? 1185 : 1115,
    toWire: (value) => instantText(check(value), isZoned ? '+00' : ''),
    write(out, value) {
      writeInstant(out, check(value));
    },
    print: (out, value) => printInstant(out, check(value), isZoned ? '+00' : ''),
    ...onlyInBinary({
      send: `${name}_send`,
      bytes: 8,
      read: asDate
        ? (hex, at) => toDate(parseInstant(hex, at))
        : (hex, at) => formatInstant(parseInstant(hex, at), isZoned ? 'Z' : ''),
    }),
  });
}

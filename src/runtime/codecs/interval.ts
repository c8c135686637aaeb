import { parseBytes } from './bytes.js';
import { formatFraction } from './calendar.js';
import { expected, Mismatch, scalar, selectBinary, type Codec } from './codec.js';
import { viewOf } from './writer.js';

/** PostgreSQL keeps the three apart: a month is not always 30 days, nor a day 24 hours. */
interface Interval {
  readonly months: bigint;
  readonly days: bigint;
  readonly micros: bigint;
}

const SECOND = 1_000_000n;
const MINUTE = 60n * SECOND;
const HOUR = 60n * MINUTE;

const INFINITE: ReadonlyMap<string, Interval> = new Map([
  ['infinity', { months: 2n ** 31n - 1n, days: 2n ** 31n - 1n, micros: 2n ** 63n - 1n }],
  ['-infinity', { months: -(2n ** 31n), days: -(2n ** 31n), micros: -(2n ** 63n) }],
]);

const DURATION =
  /^(-)?P(?!$)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?!$)(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+)(?:\.(\d{1,6}))?S)?)?$/;

function check(value: unknown): Interval {
  if (typeof value !== 'string') throw expected('a duration in a string, such as "P1DT2H"', value);
  const infinite = INFINITE.get(value);
  if (infinite) return infinite;
  const match = DURATION.exec(value);
  if (!match) throw new Mismatch('expected an ISO 8601 duration, such as "P1Y2M3DT4H5M6.5S"');

  const [, minus, years, months, weeks, days, hours, minutes, seconds = '0', fraction = ''] = match;
  const part = (digits = '0'): bigint => (minus ? -BigInt(digits) : BigInt(digits));
  const interval = {
    months: part(years) * 12n + part(months),
    days: part(weeks) * 7n + part(days),
    micros: part(hours) * HOUR + part(minutes) * MINUTE + part(seconds + fraction.padEnd(6, '0')),
  };
  const fits = (bits: number, n: bigint): boolean => BigInt.asIntN(bits, n) === n;
  if (fits(32, interval.months) && fits(32, interval.days) && fits(64, interval.micros)) return interval;
  throw new Mismatch('the interval is out of range');
}

function infinityOf({ months, days, micros }: Interval): string | undefined {
  for (const [name, infinite] of INFINITE) {
    if (months === infinite.months && days === infinite.days && micros === infinite.micros) return name;
  }
  return undefined;
}

/** As `IntervalStyle = iso_8601` writes it, each part with its own sign. */
function format({ months, days, micros }: Interval): string {
  const infinity = infinityOf({ months, days, micros });
  if (infinity) return infinity;
  const part = (count: bigint, unit: string): string => (count === 0n ? '' : `${count}${unit}`);
  const rest = (micros < 0n ? -micros : micros) % MINUTE;
  const seconds =
    rest === 0n ? '' : `${micros < 0n ? '-' : ''}${rest / SECOND}${formatFraction(Number(rest % SECOND))}S`;
  const clock = part(micros / HOUR, 'H') + part((micros % HOUR) / MINUTE, 'M') + seconds;
  const calendar = part(months / 12n, 'Y') + part(months % 12n, 'M') + part(days, 'D');
  return calendar + clock === '' ? 'PT0S' : `P${calendar}${clock === '' ? '' : `T${clock}`}`;
}

const PRINTED =
  /^(?:\+?(-?\d+) years? ?)?(?:\+?(-?\d+) mons? ?)?(?:\+?(-?\d+) days? ?)?(?:\+?(-?)(\d+):(\d\d):([\d.]+))?$/;

/** Reads an interval as the server prints it under the `postgres` or the `iso_8601` IntervalStyle. */
export function readPrintedInterval(text: string): string {
  const printed = PRINTED.exec(text);
  if (!printed) return format(check(text));
  const [, years = 0, months = 0, days = 0, sign = '', hours = 0, minutes = 0, seconds = 0] = printed;
  return format(check(`P${years}Y${months}M${days}DT${sign}${hours}H${sign}${minutes}M${sign}${seconds}S`));
}

export const interval: Codec = scalar({
  sql: 'pg_catalog.interval',
  oid: 1186,
  arrayOid: 1187,
  toWire: (value) => format(check(value)),
  write(out, value) {
    const { months, days, micros } = check(value);
    // Before PostgreSQL 17, the same bytes are a finite interval.
    if (infinityOf({ months, days, micros }))
      (out.premises ??= new Set()).add(`'infinity'::pg_catalog.interval`);
    const offset = out.value(16);
    out.view.setBigInt64(offset, micros);
    out.view.setInt32(offset + 8, Number(days));
    out.view.setInt32(offset + 12, Number(months));
  },
  identity(value) {
    const { months, days, micros } = check(value);
    return String((months * 30n + days) * 24n * HOUR + micros);
  },
  select: selectBinary('interval_send'),
  parse(text) {
    const view = viewOf(parseBytes(text));
    return format({
      micros: view.getBigInt64(0),
      days: BigInt(view.getInt32(8)),
      months: BigInt(view.getInt32(12)),
    });
  },
});

import { Mismatch } from './codec.js';

/** Calendar arithmetic on PostgreSQL's epoch, 2000-01-01. Years are ISO 8601's: 0 is 1 BC. */

export const SECONDS_A_DAY = 86400;

const DAYS_IN_400_YEARS = 146097;
/** From 0000-03-01 to the epoch. Counting years from March puts the leap day last. */
const EPOCH_FROM_MARCH = 730425;

const TWO_DIGITS: readonly string[] = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'));
const two = (n: number): string => TWO_DIGITS[n] ?? '';

export function daysSinceEpoch(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const era = Math.floor(marchYear / 400);
  const yearOfEra = marchYear - era * 400;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  const dayOfEra = yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0) + dayOfYear;
  return era * DAYS_IN_400_YEARS + dayOfEra - EPOCH_FROM_MARCH;
}

/** `2024-03-10`; with a sign and at least six digits for a year outside 0 to 9999, as `Date` writes it. */
export function formatDay(days: number): string {
  const era = Math.floor((days + EPOCH_FROM_MARCH) / DAYS_IN_400_YEARS);
  const dayOfEra = days + EPOCH_FROM_MARCH - era * DAYS_IN_400_YEARS;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36524) | 0) + ((dayOfEra / 146096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const marchMonth = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * marchMonth + 2) / 5) | 0) + 1;
  const month = marchMonth < 10 ? marchMonth + 3 : marchMonth - 9;
  const year = yearOfEra + era * 400 + (month <= 2 ? 1 : 0);
  if (year < 0 || year > 9999) {
    return `${year < 0 ? '-' : '+'}${String(Math.abs(year)).padStart(6, '0')}-${two(month)}-${two(day)}`;
  }
  // One flat string: concatenation would leave a tree of pieces behind every row.
  return String.fromCharCode(
    48 + ((year / 1000) | 0),
    48 + (((year / 100) | 0) % 10),
    48 + (((year / 10) | 0) % 10),
    48 + (year % 10),
    45,
    48 + ((month / 10) | 0),
    48 + (month % 10),
    45,
    48 + ((day / 10) | 0),
    48 + (day % 10),
  );
}

/** `.25` for 250000; nothing for 0. */
export function formatFraction(micros: number): string {
  if (micros === 0) return '';
  // The leading 1 keeps the zeros before the first digit.
  let digits = 1e6 + micros;
  while (digits % 10 === 0) digits /= 10;
  return `.${String(digits).slice(1)}`;
}

export function formatClock(seconds: number, micros: number): string {
  return `${two((seconds / 3600) | 0)}:${two(((seconds / 60) | 0) % 60)}:${two(seconds % 60)}${formatFraction(micros)}`;
}

/** PostgreSQL reads neither a signed year nor year 0: it counts backwards and says BC. */
export function withEra(iso: string): string {
  if (iso.charCodeAt(0) > 48) return iso;
  const dash = iso.indexOf('-', 1);
  const year = Number(iso.slice(0, dash));
  if (dash === 4 && year > 0) return iso;
  return `${String(year > 0 ? year : 1 - year).padStart(4, '0')}${iso.slice(dash)}${year > 0 ? '' : ' BC'}`;
}

/** The number that the digits from `start` to `end` spell; NaN if any is not a digit. */
function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (!(digit >= 0 && digit <= 9)) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

/** Reads the ISO date that fills `text` up to `end`. NaN if it has another form. */
export function readDay(text: string, end: number): number {
  if (text.charCodeAt(end - 3) !== 45 || text.charCodeAt(end - 6) !== 45) return NaN;
  const year = end === 10 ? digits(text, 0, 4) : Number(/^[+-]\d{6,7}$/.exec(text.slice(0, end - 6))?.[0]);
  const month = digits(text, end - 5, end - 3);
  const day = digits(text, end - 2, end);
  if (Number.isNaN(year + month + day)) return NaN;
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) {
    throw new Mismatch('there is no such day in the calendar');
  }
  return daysSinceEpoch(year, month, day);
}

/** Reads `HH:MM[:SS[.ffffff]]` as microseconds since midnight. NaN if it has another form. */
export function readClock(text: string): number {
  if (!/^\d\d:[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?$/.test(text)) return NaN;
  const seconds =
    digits(text, 0, 2) * 3600 + digits(text, 3, 5) * 60 + (text.length > 5 ? digits(text, 6, 8) : 0);
  const micros =
    seconds * 1e6 + (text.length > 9 ? digits(text, 9, text.length) * 10 ** (15 - text.length) : 0);
  return micros <= SECONDS_A_DAY * 1e6 ? micros : NaN;
}

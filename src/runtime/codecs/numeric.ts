import type { ScalarShape } from '../shapes.js';
import { expected, Mismatch, scalar, type Codec } from './codec.js';
import type { Writer } from './writer.js';

const ZERO = 0x30;
const POINT = 0x2e;
const MAX_WHOLE_DIGITS = 131072;
const MAX_SCALE = 16383;

/** The sign word of each value that has no digits. */
const SPECIAL: ReadonlyMap<string, number> = new Map([
  ['NaN', 0xc000],
  ['Infinity', 0xd000],
  ['-Infinity', 0xf000],
]);

/** A decimal number, as offsets into its text, so that reading one copies nothing. */
interface Decimal {
  readonly negative: boolean;
  /** The first and last digit other than 0; -1 for zero. */
  readonly first: number;
  readonly last: number;
  /** The powers of ten that those two digits stand for. */
  readonly highest: number;
  readonly lowest: number;
  readonly scale: number;
}

const notDecimal = (): Mismatch => new Mismatch('expected a decimal number in a string, such as "12.50"');

function readDecimal(text: string): Decimal {
  const negative = text.charCodeAt(0) === 0x2d;
  const start = negative || text.charCodeAt(0) === 0x2b ? 1 : 0;
  let point = -1;
  let first = -1;
  let last = -1;
  let end = start;
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end);
    if (code > ZERO && code <= ZERO + 9) {
      if (first < 0) first = end;
      last = end;
    } else if (code === POINT && point < 0) point = end;
    else if (code !== ZERO) break;
  }
  if (end - start === (point < 0 ? 0 : 1)) throw notDecimal();

  let exponent = 0;
  if (end < text.length) {
    if (!/^e[+-]?\d{1,6}$/i.test(text.slice(end))) throw notDecimal();
    exponent = Number(text.slice(end + 1));
  }
  const scale = Math.max(0, (point < 0 ? 0 : end - point - 1) - exponent);
  if (point < 0) point = end;
  const highest = exponent + point - first - (first < point ? 1 : 0);
  const lowest = exponent + point - last - (last < point ? 1 : 0);
  return { negative, first, last, highest, lowest, scale };
}

/** Digit count, weight, sign and scale, then the digits in groups of four around the decimal point. */
function writeDecimal(
  out: Writer,
  text: string,
  { negative, first, last, highest, lowest, scale }: Decimal,
): void {
  const groups = first < 0 ? 0 : (highest >> 2) - (lowest >> 2) + 1;
  let offset = out.value(8 + groups * 2);
  const { view } = out;
  view.setUint16(offset, groups);
  view.setInt16(offset + 2, groups === 0 ? 0 : highest >> 2);
  view.setUint16(offset + 4, negative && groups > 0 ? 0x4000 : 0);
  view.setUint16(offset + 6, scale);
  if (groups === 0) return;

  offset += 8;
  let group = 0;
  for (let i = first, power = highest, end = lowest & ~3; power >= end; power--, i++) {
    if (i <= last) {
      if (text.charCodeAt(i) === POINT) i++;
      group = group * 10 + text.charCodeAt(i) - ZERO;
    } else group *= 10;
    if ((power & 3) === 0) {
      view.setUint16(offset, group);
      offset += 2;
      group = 0;
    }
  }
}

/** A Decimal is known by its tag: Prisma has its own copy of the class. */
function digitsOf(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Object.prototype.toString.call(value) === '[object Decimal]') return String(value);
  throw expected('a decimal number in a string, or a Decimal', value);
}

export function numeric({ precision, scale = 0 }: ScalarShape): Codec {
  const modifier = precision === undefined ? '' : `(${precision},${scale})`;
  const wholeDigits = precision === undefined ? MAX_WHOLE_DIGITS : precision - scale;
  const tooLarge = (): Mismatch => new Mismatch(`the number does not fit in numeric${modifier}`);

  /** The decimal in `value`, or nothing for NaN and the infinities. */
  function check(value: string): Decimal | undefined {
    // The special values end in a letter, and the others never do.
    if (value.charCodeAt(value.length - 1) > ZERO + 9 && SPECIAL.has(value)) {
      if (precision !== undefined && value !== 'NaN') throw tooLarge();
      return undefined;
    }
    const decimal = readDecimal(value);
    if (decimal.scale > MAX_SCALE || (decimal.first >= 0 && decimal.highest >= wholeDigits)) throw tooLarge();
    return decimal;
  }

  return scalar({
    sql: `pg_catalog.numeric${modifier}`,
    oid: 1700,
    arrayOid: 1231,
    toWire(value) {
      const text = digitsOf(value);
      check(text);
      return text;
    },
    write(out, value) {
      const text = digitsOf(value);
      const decimal = check(text);
      if (decimal) {
        writeDecimal(out, text, decimal);
      } else {
        out.int32(8);
        out.int32(0);
        out.int32((SPECIAL.get(text) ?? 0) << 16);
      }
    },
    identity(given) {
      const value = digitsOf(given);
      const decimal = check(value);
      if (!decimal) return value;
      if (decimal.first < 0) return '0';
      let digits = BigInt(value.slice(decimal.first, decimal.last + 1).replace('.', ''));
      let power = decimal.lowest;
      if (precision !== undefined && power < -scale) {
        const unit = 10n ** BigInt(-scale - power);
        digits = (digits + unit / 2n) / unit;
        if (digits === 0n) return '0';
        for (power = -scale; digits % 10n === 0n; power++) digits /= 10n;
      }
      return `${decimal.negative ? '-' : ''}${digits}e${power}`;
    },
    parse: (text) => text,
  });
}

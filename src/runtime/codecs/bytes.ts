import { Buffer } from 'node:buffer';
import { expected, scalar, selectBinary, type Codec, type Fixed } from './codec.js';

const BACKSLASH = 0x5c;
const LOWER_X = 0x78;

/** The value of each hexadecimal digit by character code; -1 for other characters. */
export const HEX_DIGITS: Int8Array = Int8Array.from({ length: 128 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);

function isHex(text: string): boolean {
  return text.charCodeAt(1) === LOWER_X && text.charCodeAt(0) === BACKSLASH;
}

/** Reads `bytea` text in either `bytea_output` format, into memory of its own. */
export function parseBytes(text: string): Uint8Array {
  if (isHex(text)) {
    const bytes = new Uint8Array(text.length / 2 - 1);
    Buffer.from(bytes.buffer).write(text.slice(2), 'hex');
    return bytes;
  }
  const latin1 = text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
    code === '\\' ? code : String.fromCharCode(parseInt(code, 8)),
  );
  return new Uint8Array(Buffer.from(latin1, 'latin1'));
}

/** `bytea` text as `\x` and hexadecimal digits, whichever format it came in. */
export function asHex(text: string): string {
  return isHex(text) ? text : `\\x${Buffer.from(parseBytes(text)).toString('hex')}`;
}

/** The signed 32-bit word whose eight digits start at `at`. */
export function wordAt(hex: string, at: number, digits = 8): number {
  let word = 0;
  for (let i = at, end = at + digits; i < end; i++) {
    const code = hex.charCodeAt(i);
    word = (word << 4) | ((code & 15) + (code >> 6) * 9);
  }
  return word;
}

/** For a type whose text depends on a setting (DateStyle, extra_float_digits), and so is always selected in binary. */
export function onlyInBinary(fixed: Fixed): Pick<Codec, 'fixed' | 'select' | 'parse'> {
  return { fixed, select: selectBinary(fixed.send), parse: (text) => fixed.read(asHex(text), 2) };
}

function checkBytes(value: unknown): Uint8Array {
  if (Object.prototype.toString.call(value) !== '[object Uint8Array]') throw expected('a Uint8Array', value);
  return value as Uint8Array;
}

export const bytea: Codec = scalar({
  sql: 'pg_catalog.bytea',
  oid: 17,
  arrayOid: 1001,
  toWire(value) {
    const bytes = checkBytes(value);
    return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`;
  },
  write(out, value) {
    const bytes = checkBytes(value);
    out.int32(bytes.length);
    out.append(bytes);
  },
  parse: parseBytes,
});

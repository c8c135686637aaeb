import { Buffer } from 'node:buffer';
import { expected, scalar, type Codec } from './codec.js';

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

/** The `index`th signed 32-bit word of `bytea` text. */
export function wordAt(text: string, index: number): number {
  if (!isHex(text)) return new DataView(parseBytes(text).buffer).getInt32(index * 4);
  let word = 0;
  for (let i = 2 + index * 8, end = i + 8; i < end; i++) {
    const code = text.charCodeAt(i);
    word = (word << 4) | ((code & 15) + (code >> 6) * 9);
  }
  return word;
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

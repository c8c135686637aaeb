import { Buffer } from 'node:buffer';
import { qualified } from '../quote.js';
import type { EnumShape, OpaqueShape, ScalarShape } from '../shapes.js';
import { HEX_DIGITS } from './bytes.js';
import { expected, Mismatch, scalar, USER_OID, type Codec } from './codec.js';

function checkText(value: unknown): string {
  if (typeof value !== 'string') throw expected('a string', value);
  if (value.includes('\0')) throw new Mismatch('PostgreSQL cannot store a NUL character in text');
  if (!value.isWellFormed()) throw new Mismatch('the text holds a lone surrogate, which UTF-8 cannot encode');
  return value;
}

function countCharacters(text: string): number {
  return text.length - (text.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0);
}

const TEXT_OIDS: Record<'text' | 'varchar' | 'bpchar', [number, number]> = {
  text: [25, 1009],
  varchar: [1043, 1015],
  bpchar: [1042, 1014],
};

/** The length is checked here and left out of the cast, because an explicit cast truncates silently. */
export function text(name: keyof typeof TEXT_OIDS, { length = Infinity }: Partial<ScalarShape>): Codec {
  const [oid, arrayOid] = TEXT_OIDS[name];

  function check(value: unknown): string {
    const checked = checkText(value);
    if (checked.length > length && countCharacters(checked) > length) {
      throw new Mismatch(`the text is longer than ${length} characters`);
    }
    return checked;
  }

  return scalar({
    sql: `pg_catalog.${name}`,
    oid,
    arrayOid,
    toWire: check,
    write(out, value) {
      if (typeof value === 'string' && value.length <= length && out.asciiValue(value)) return;
      out.textValue(check(value));
    },
    // A cast to text, which some drivers need, would drop the padding.
    select: (value) => (name === 'bpchar' ? `pg_catalog.textin(pg_catalog.bpcharout(${value}))` : value),
    identity: (value) => (name === 'bpchar' ? (value as string).replace(/ +$/, '') : value),
    parse: (text) => text,
  });
}

export function enumeration({ name, labels }: EnumShape): Codec {
  const encoded = new Map<unknown, Buffer>(labels.map((label) => [label, Buffer.from(label)]));

  function check(value: unknown): Buffer {
    const bytes = encoded.get(value);
    if (bytes) return bytes;
    throw new Mismatch(
      `expected a label of ${name.join('.')}: ${labels.map((label) => JSON.stringify(label)).join(', ')}`,
    );
  }

  return scalar({
    sql: qualified(name),
    oid: USER_OID,
    arrayOid: USER_OID,
    toWire(value) {
      check(value);
      return value as string;
    },
    write(out, value) {
      const bytes = check(value);
      out.int32(bytes.length);
      out.append(bytes);
    },
    parse(text) {
      if (encoded.has(text)) return text;
      throw new Mismatch(
        `${name.join('.')} has gained the label ${JSON.stringify(text)} since this wrapper was generated`,
      );
    },
  });
}

export function opaque({ name, delimiter }: OpaqueShape): Codec {
  return scalar({
    sql: qualified(name),
    oid: USER_OID,
    arrayOid: USER_OID,
    binary: false,
    delimiter,
    toWire: checkText,
    write() {
      throw new Error(`${name.join('.')} has no binary form`);
    },
    // A cast to text is not always the type's own text: it appends a netmask to an inet.
    select: (value) => `case when pg_catalog.num_nulls(${value}) = 0 then pg_catalog.concat(${value}) end`,
    parse: (text) => text,
  });
}

/** Where each of the 16 bytes starts in a UUID's text. */
const UUID_OFFSETS: readonly number[] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];

function checkUuid(value: unknown): string {
  if (typeof value !== 'string') throw expected('a UUID in a string', value);
  if (!/^[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}$/.test(value)) {
    throw new Mismatch('expected a UUID: 8-4-4-4-12 hexadecimal digits');
  }
  return value;
}

export const uuid: Codec = scalar({
  sql: 'pg_catalog.uuid',
  oid: 2950,
  arrayOid: 2951,
  toWire: (value) => checkUuid(value).toLowerCase(),
  write(out, value) {
    const text = checkUuid(value);
    let offset = out.value(16);
    for (const i of UUID_OFFSETS) {
      out.bytes[offset++] =
        ((HEX_DIGITS[text.charCodeAt(i)] ?? 0) << 4) | (HEX_DIGITS[text.charCodeAt(i + 1)] ?? 0);
    }
  },
  parse: (text) => text,
});

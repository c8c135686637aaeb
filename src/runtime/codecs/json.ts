import { expected, Mismatch, scalar, type Codec } from './codec.js';

/** How JSON.stringify writes a NUL or a lone surrogate: an escape whose backslash is not itself escaped. */
const UNSTORABLE = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** JSON.stringify takes a little more, by how much of the stack is free. */
const MOST_LEVELS = 2000;

function stringify(value: unknown, replacer?: (key: string, value: unknown) => unknown): string {
  let text: unknown;
  try {
    text = JSON.stringify(value, replacer);
  } catch (error) {
    if ((error as Error).name === 'RangeError') {
      throw new Mismatch(
        /length/.test((error as Error).message)
          ? 'the JSON is longer than the limit of 500 MB'
          : `the JSON is nested too deeply: the limit is ${MOST_LEVELS} levels`,
      );
    }
    throw new Mismatch('the value cannot be written as JSON: it holds a bigint or a cycle');
  }
  if (typeof text !== 'string') throw expected('a JSON value', value);
  if (text.includes('\\u') && UNSTORABLE.test(text)) {
    throw new Mismatch('the JSON holds a NUL character or a lone surrogate, which PostgreSQL cannot store');
  }
  return text;
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function json(name: 'json' | 'jsonb'): Codec {
  // Binary jsonb is its text after a version byte.
  const version = name === 'jsonb' ? '\x01' : '';
  return scalar({
    sql: `pg_catalog.${name}`,
    oid: name === 'jsonb' ? 3802 : 114,
    arrayOid: name === 'jsonb' ? 3807 : 199,
    holdsNull: true,
    toWire: (value) => ({ kind: 'json', text: stringify(value) }),
    write(out, value) {
      out.textValue(version + stringify(value));
    },
    identity: (value) => stringify(value, withSortedKeys),
    parse: (text): unknown => JSON.parse(text),
  });
}

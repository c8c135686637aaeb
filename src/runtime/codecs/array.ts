import {
  expected,
  isNull,
  Mismatch,
  parseNullable,
  USER_OID,
  within,
  type Codec,
  type Wire,
} from './codec.js';
import { parseArray, parseRow, type FlatArray } from './literals.js';
import type { Writer } from './writer.js';

/** Dimension count, null flag and element OID, then each dimension's length and lower bound. */
export function writeArrayHeader(out: Writer, element: Codec, lengths: readonly number[]): void {
  const dimensions = lengths.includes(0) ? [] : lengths;
  out.int32(dimensions.length);
  out.int32(0);
  out.int32(element.oid);
  for (const length of dimensions) {
    out.int32(length);
    out.int32(1);
  }
}

/** The length of each dimension, taken from the first element at each level. */
function measure(value: unknown, dimensions: number): number[] {
  const lengths: number[] = [];
  for (let level = value; lengths.length < dimensions && Array.isArray(level); level = level[0]) {
    if (level.length === 0 && lengths.length > 0)
      throw new Mismatch('PostgreSQL has no empty inner arrays; pass []');
    lengths.push(level.length);
  }
  return lengths;
}

/** PostgreSQL's limit. */
const MOST_DIMENSIONS = 6;

/** Without `dimensions`, each value has as many as it is nested deep. */
export function array(element: Codec, dimensions: number | undefined, nullable: boolean): Codec {
  const lengthsOf = (value: unknown): number[] => measure(value, dimensions ?? MOST_DIMENSIONS);
  const depthOf = (lengths: readonly number[]): number => dimensions ?? lengths.length;

  /** Calls `visit` for each item of one level, once the level is known to have the right length. */
  function eachItem(level: unknown, length: number | undefined, visit: (item: unknown) => void): void {
    if (!Array.isArray(level)) throw expected('an array', level);
    if (level.length !== length) throw new Mismatch('the inner arrays must all have the same length');
    for (let i = 0; i < level.length; i++) {
      try {
        visit(level[i]);
      } catch (error) {
        throw within(i, error);
      }
    }
  }

  function levelToWire(level: unknown, lengths: readonly number[], depth: number): Wire {
    const items: Wire[] = [];
    eachItem(level, lengths[depth], (item) => {
      if (depth + 1 < depthOf(lengths)) items.push(levelToWire(item, lengths, depth + 1));
      else items.push(isNull(item, element, nullable) ? null : element.toWire(item));
    });
    return { kind: 'array', element, dimensions: depthOf(lengths) - depth, items };
  }

  function writeLevel(out: Writer, level: unknown, lengths: readonly number[], depth: number): void {
    eachItem(level, lengths[depth], (item) => {
      if (depth + 1 < depthOf(lengths)) writeLevel(out, item, lengths, depth + 1);
      else if (isNull(item, element, nullable)) out.int32(-1);
      else element.write(out, item);
    });
  }

  function build({ lengths, elements }: FlatArray): unknown[] {
    if (elements.length === 0) return [];
    if (lengths.length !== depthOf(lengths)) {
      throw new Mismatch(
        `got an array of ${lengths.length} dimension(s), but the type declares ${depthOf(lengths)}`,
      );
    }
    let next = 0;
    const level = (depth: number): unknown[] =>
      Array.from({ length: lengths[depth] ?? 0 }, (_, i) => {
        try {
          return depth + 1 < depthOf(lengths)
            ? level(depth + 1)
            : parseNullable(elements[next++] ?? null, element, nullable);
        } catch (error) {
          throw within(i, error);
        }
      });
    return level(0);
  }

  // Elements that need an expression of their own come flattened, with the dimensions beside them.
  const selectElement = element.select('u.e');
  const flattened = selectElement !== 'u.e';

  return {
    sql: `${element.sql}[]`,
    oid: element.arrayOid,
    arrayOid: USER_OID,
    binary: element.binary,
    rows: element.rows,
    element,
    toWire: (value) => levelToWire(value, lengthsOf(value), 0),
    write(out, value) {
      const lengths = lengthsOf(value);
      const start = out.reserve(4);
      writeArrayHeader(out, element, lengths);
      writeLevel(out, value, lengths, 0);
      out.closeValue(start);
    },
    identity(value) {
      const items = (value as unknown[]).flat((dimensions ?? MOST_DIMENSIONS) - 1);
      const identities = items.map((item) =>
        isNull(item, element, nullable) ? null : String(element.identity(item)),
      );
      return JSON.stringify([lengthsOf(value), identities]);
    },
    select(value) {
      if (!flattened) return value;
      const elements = `array(select row(${selectElement}) from (select pg_catalog.unnest(${value}) as e) as u)`;
      return `case when ${value} is not null then row(pg_catalog.array_dims(${value}), ${elements}) end`;
    },
    parse(text) {
      if (!flattened) return build(parseArray(text, element.delimiter));
      const [bounds, elements] = parseRow(text);
      return build({
        lengths: [...(bounds ?? '').matchAll(/\[(-?\d+):(-?\d+)\]/g)].map(
          ([, low, high]) => Number(high) - Number(low) + 1,
        ),
        elements: parseArray(elements ?? '{}').elements.map(
          (wrapped) => parseRow(wrapped ?? '()')[0] ?? null,
        ),
      });
    },
  };
}

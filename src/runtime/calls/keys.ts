import { isNull } from '../codecs/codec.js';
import { columnFor } from '../codecs/index.js';
import { valueAt, type Column, type Row } from '../codecs/row.js';
import { InputError } from '../errors.js';
import type { RowShape } from '../shapes.js';
import type { Parameter, Routine } from './routine.js';

/** A Map holds at most 2^24 entries. */
const MAP_CAPACITY = 2 ** 24 - 1;

const keyColumns = new WeakMap<RowShape, readonly (readonly Column[])[]>();

function keysOf(shape: RowShape): readonly (readonly Column[])[] {
  const keys =
    keyColumns.get(shape) ??
    (shape.keys ?? []).map((names) =>
      shape.columns.filter(({ name }) => names.includes(name)).map((field) => columnFor(field)),
    );
  keyColumns.set(shape, keys);
  return keys;
}

/** Nothing if a column is null: as in a UNIQUE constraint, such a key equals no other. */
function identify(row: Row, columns: readonly Column[]): unknown {
  let joined = '';
  for (const { key, codec, nullable } of columns) {
    const value = valueAt(row, key);
    if (isNull(value, codec, nullable)) return undefined;
    const identity = codec.identity(value);
    if (columns.length === 1) return identity;
    const text = String(identity);
    joined += `${text.length}:${text}`;
  }
  return joined;
}

export type CheckKeys = (row: unknown, number: number) => void;

/** Returns a check for the valid rows of one set, or nothing if its type has no keys. */
export function keyChecker(routine: Routine, { key: argument, spec }: Parameter): CheckKeys | undefined {
  const keys = keysOf(spec.type as RowShape).map((columns) => ({
    columns,
    seen: [new Map<unknown, number>()],
  }));
  if (keys.length === 0) return undefined;

  return (row, number) => {
    for (const { columns, seen } of keys) {
      const identity = identify(row as Row, columns);
      if (identity === undefined) continue;
      for (const rows of seen) {
        const first = rows.get(identity);
        if (first === undefined) continue;
        const column = columns.map(({ key }) => key).join(', ');
        throw new InputError(
          routine.name,
          `the key repeats that of row ${first}`,
          { argument, row: number, column },
          'duplicate-key',
        );
      }
      if (seen[0]?.set(identity, number).size === MAP_CAPACITY) seen.unshift(new Map());
    }
  };
}

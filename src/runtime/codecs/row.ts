import { identifier } from '../quote.js';
import {
  expected,
  isNull,
  parseNullable,
  USER_OID,
  within,
  type Codec,
  type Fields,
  type RowLayout,
} from './codec.js';
import { parseRow } from './literals.js';
import { specialise, type Place } from './specialise.js';
import { spellChecker } from './spelling.js';
import type { Writer } from './writer.js';

export interface Column {
  readonly name: string;
  readonly key: string;
  readonly codec: Codec;
  readonly nullable: boolean;
}

export type Row = Record<string, unknown>;

/** Reads a key, but not one that only `Object.prototype` has: a column may be called `constructor`. */
export function valueAt(row: Row, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(row, key) ? undefined : row[key];
}

function checkRow(value: unknown): Row {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw expected('an object', value);
  return value as Row;
}

function mapColumns<C extends Column, T>(columns: readonly C[], visit: (column: C) => T): T[] {
  return columns.map((column) => {
    try {
      return visit(column);
    } catch (error) {
      throw within(column.key, error);
    }
  });
}

/** Builds an object from the text of its columns. */
export function rowReader(
  columns: readonly Column[],
  places: readonly Place[] = [],
): (fields: Fields) => Row {
  const placed = columns.map((column, field): Column & Place => ({ ...column, field, ...places[field] }));
  return specialise.reader(placed, (fields) =>
    Object.fromEntries(
      mapColumns(placed, ({ key, codec, nullable, field, at }) => {
        const text = fields[field] ?? null;
        return [
          key,
          at === undefined ? parseNullable(text, codec, nullable) : codec.fixed?.read(text ?? '', at),
        ];
      }),
    ),
  );
}

export function row(sql: string, columns: readonly Column[]): Codec {
  const layout: RowLayout = { sql, columns };
  const read = rowReader(columns);
  const checkSpelling = spellChecker(columns);

  /** Maps the columns that have a value, and gives null for the others. */
  function mapValues<T>(value: unknown, visit: (codec: Codec, value: unknown) => T): (T | null)[] {
    const checked = checkRow(value);
    checkSpelling(checked);
    return mapColumns(columns, ({ key, codec, nullable }) => {
      const field = valueAt(checked, key);
      return isNull(field, codec, nullable) ? null : visit(codec, field);
    });
  }

  function write(out: Writer, value: unknown): void {
    const checked = checkRow(value);
    checkSpelling(checked);
    const start = out.reserve(4);
    out.int32(columns.length);
    mapColumns(columns, ({ key, codec, nullable }) => {
      const field = valueAt(checked, key);
      out.int32(codec.oid);
      if (isNull(field, codec, nullable)) out.int32(-1);
      else codec.write(out, field);
    });
    out.closeValue(start);
  }

  const fieldsOf = specialise.wires(columns, checkSpelling, (value) =>
    mapValues(value, (codec, field) => codec.toWire(field)),
  );

  return {
    sql,
    oid: USER_OID,
    arrayOid: USER_OID,
    binary: columns.every(({ codec }) => codec.binary),
    rows: [...new Set([layout, ...columns.flatMap(({ codec }) => codec.rows)])],
    layout,
    rowOfNulls: columns.every(({ nullable }) => nullable) ? undefined : `(${','.repeat(columns.length - 1)})`,
    toWire: (value) => ({
      kind: 'row',
      layout,
      fields: fieldsOf(value),
    }),
    write: specialise.writer(columns, checkSpelling, write),
    identity: (value) => JSON.stringify(mapValues(value, (codec, field) => String(codec.identity(field)))),
    select(value) {
      const fields = columns.map(({ name, codec }) => codec.select(`(${value}).${identifier(name)}`));
      // IS NULL would also be true of a row whose fields are all null.
      return `case when pg_catalog.num_nulls(${value}) = 0 then row(${fields.join(', ')}) end`;
    },
    parse: (text) => read(parseRow(text)),
  };
}

import { asHex } from '../codecs/bytes.js';
import { unexpectedNull, within, type Fields } from '../codecs/codec.js';
import { rowReader, type Column, type Row } from '../codecs/row.js';
import type { Place } from '../codecs/specialise.js';
import { identifier } from '../quote.js';

export interface Selection {
  readonly expressions: readonly string[];
  readonly read: (fields: Fields) => Row;
}

const valueOf = ({ name }: Column): string => `r.${identifier(name)}`;

/** Each `||` copies all that is before it, so very wide rows gain nothing more. */
const MOST_PACKED = 16;

/**
 * How to select the columns of `r`, and read them. A driver spends most of its time making a string of each
 * field, so the non-null columns of fixed size come together in one, in their binary form.
 */
export function selectColumns(columns: readonly Column[]): Selection {
  const packed = columns.filter(({ codec, nullable }) => codec.fixed && !nullable).slice(0, MOST_PACKED);
  const apart = (list: readonly Column[]): string[] =>
    list.map((column) => column.codec.select(valueOf(column)));
  if (packed.length < 2) return { expressions: apart(columns), read: rowReader(columns) };

  const rest = columns.filter((column) => !packed.includes(column));
  let length = '\\x'.length;
  const places = columns.map((column): Place => {
    if (!packed.includes(column)) return { field: 1 + rest.indexOf(column) };
    const at = length;
    length += 2 * (column.codec.fixed?.bytes ?? 0);
    return { field: 0, at };
  });
  const read = rowReader(columns, places);

  // A NULL makes the whole field null, and then one byte comes in its place, to say which column it was.
  const joined = packed
    .map((column) => `pg_catalog.${column.codec.fixed?.send ?? ''}(${valueOf(column)})`)
    .join(' || ');
  const culprit = packed
    .map((column, i) => `when ${valueOf(column)} is null then '0${i.toString(16)}'`)
    .join(' ');
  return {
    expressions: [`coalesce(${joined}, pg_catalog.decode(case ${culprit} end, 'hex'))`, ...apart(rest)],
    read(fields) {
      const hex = asHex(fields[0] ?? '');
      if (hex.length === length) return read(hex === fields[0] ? fields : fields.with(0, hex));
      const column = packed[parseInt(hex.slice(2), 16)];
      throw within(column?.key ?? '', unexpectedNull());
    },
  };
}

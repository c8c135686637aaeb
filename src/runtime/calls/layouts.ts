import { Buffer } from 'node:buffer';
import { Mismatch, USER_OID, type Codec, type RowLayout } from '../codecs/codec.js';
import type { Positions } from '../codecs/wire.js';
import { Writer } from '../codecs/writer.js';

/**
 * Binary and text rows go by position, and a deploy may have changed a row type since the wrapper was
 * generated. So a value that cannot go by name is arranged to fit the columns that the server has now.
 */

export interface LiveColumn {
  readonly name: string;
  readonly oid: number;
}

export type LiveLayouts = (layout: RowLayout) => readonly LiveColumn[];

/** An expression that describes the columns of a row of nulls, with no catalog lookup. */
export function describeNulls(row: string): string {
  const names = `pg_catalog.row_to_json(${row})::pg_catalog.text`;
  return `${names} || pg_catalog.encode(pg_catalog.record_send(${row}), 'hex')`;
}

export function describeLayout({ sql }: RowLayout): string {
  return describeNulls(`row((null::${sql}).*)::${sql}`);
}

export function parseDescription(description: string): LiveColumn[] {
  const types = description.slice(description.lastIndexOf('}') + 1);
  // JSON.parse would move names that look like numbers to the front.
  return [...description.matchAll(/("(?:[^"\\]|\\.)*"):null/g)].map(([, name = ''], i) => ({
    name: JSON.parse(name) as string,
    oid: parseInt(types.slice(8 + i * 16, 16 + i * 16), 16),
  }));
}

export function positionsIn(live: LiveLayouts): Positions {
  const known = new Map<RowLayout, number[]>();
  return (layout) => {
    const positions =
      known.get(layout) ??
      live(layout).map(({ name }) => layout.columns.findIndex((own) => own.name === name));
    known.set(layout, positions);
    return positions;
  };
}

/** text, varchar and bpchar have one binary form. */
const TEXT_OIDS: ReadonlySet<number> = new Set([25, 1043, 1042]);

const sameType = (ours: Codec, { oid }: LiveColumn): boolean => ours.oid === Math.min(oid, USER_OID);

/** Whether bytes written for the generated columns suit the live ones. Throws if no rearranging would help. */
export function fitsAsWritten(codec: Codec, live: LiveLayouts): boolean {
  let fits = true;
  for (const layout of codec.rows) {
    const columns = live(layout);
    fits &&= columns.length === layout.columns.length;
    for (const [i, column] of columns.entries()) {
      const own = layout.columns.find(({ name }) => name === column.name);
      if (
        own &&
        !sameType(own.codec, column) &&
        !(TEXT_OIDS.has(own.codec.oid) && TEXT_OIDS.has(column.oid))
      ) {
        throw new Mismatch(`column "${column.name}" has changed type since this wrapper was generated`);
      }
      fits &&= own !== undefined && own === layout.columns[i] && sameType(own.codec, column);
    }
  }
  return fits;
}

/** Rewrites a chunk of whole binary rows for the live columns. */
export function rearrange(chunk: Buffer, rowCodec: Codec, live: LiveLayouts): Buffer {
  const out = new Writer(chunk.length + (chunk.length >> 2));
  const positions = positionsIn(live);
  const endOf = (at: number): number => at + 4 + Math.max(0, chunk.readInt32BE(at));

  function copyValue(at: number, codec: Codec): void {
    const end = endOf(at);
    if (codec.rows.length === 0 || end === at + 4) return out.append(chunk.subarray(at, end));
    const start = out.reserve(4);
    if (codec.layout) copyRow(at + 8, codec.layout);
    else if (codec.element) copyArray(at + 4, end, codec.element);
    out.closeValue(start);
  }

  function copyArray(at: number, end: number, element: Codec): void {
    const first = at + 12 + chunk.readInt32BE(at) * 8;
    out.append(chunk.subarray(at, first));
    for (let item = first; item < end; item = endOf(item)) copyValue(item, element);
  }

  function copyRow(at: number, layout: RowLayout): void {
    let next = at;
    const fields = layout.columns.map(({ codec }) => {
      const field = { at: next + 4, codec };
      next = endOf(field.at);
      return field;
    });
    const columns = live(layout);
    out.int32(columns.length);
    for (const [i, position] of positions(layout).entries()) {
      const field = fields[position];
      out.int32(columns[i]?.oid ?? 0);
      if (field) copyValue(field.at, field.codec);
      else out.int32(-1);
    }
  }

  for (let at = 0; at < chunk.length; at = endOf(at)) copyValue(at, rowCodec);
  return Buffer.from(out.written());
}

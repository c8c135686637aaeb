import type { RowLayout, Wire } from './codec.js';

/** For each column that a row type has on the server, its place among the generated columns, or -1. */
export type Positions = (layout: RowLayout) => readonly number[];

export const asGenerated: Positions = (layout) => layout.columns.map((_, i) => i);

export const quoteItem = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

/** PostgreSQL's input text, in which the fields of a row go by position. */
export function toLiteral(wire: NonNullable<Wire>, positions: Positions): string {
  if (typeof wire === 'string') return wire;
  switch (wire.kind) {
    case 'json':
      return wire.text;
    case 'row': {
      const fields = positions(wire.layout).map((i) => wire.fields[i] ?? null);
      return `(${fields.map((field) => (field === null ? '' : quoteItem(toLiteral(field, positions)))).join(',')})`;
    }
    case 'array': {
      const items = wire.items.map((item) => {
        if (item === null) return 'NULL';
        return wire.dimensions > 1 ? toLiteral(item, positions) : quoteItem(toLiteral(item, positions));
      });
      return `{${items.join(wire.element.delimiter ?? ',')}}`;
    }
  }
}

/**
 * Whether `json_populate_record` would rebuild the value exactly. It turns a JSON null into SQL NULL,
 * and takes an array of a domain over an array for one array of two dimensions.
 */
export function survivesJson(wire: Wire): boolean {
  if (wire === null || typeof wire === 'string') return true;
  switch (wire.kind) {
    case 'json':
      return wire.text !== 'null';
    case 'row':
      return wire.fields.every(survivesJson);
    case 'array':
      return wire.element.rows.length === 0 || (!wire.element.element && wire.items.every(survivesJson));
  }
}

const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

const jsonKeys = new WeakMap<RowLayout, readonly string[]>();

/** JSON for `json_populate_record`, in which the fields of a row go by name. Scalars are strings, so no digit is lost. */
export function toJson(wire: Wire): string {
  if (wire === null) return 'null';
  if (typeof wire === 'string') return NEEDS_NO_ESCAPE.test(wire) ? `"${wire}"` : JSON.stringify(wire);
  switch (wire.kind) {
    case 'json':
      return wire.text;
    case 'row': {
      let keys = jsonKeys.get(wire.layout);
      if (!keys) {
        keys = wire.layout.columns.map(({ name }, i) => `${i === 0 ? '' : ','}${JSON.stringify(name)}:`);
        jsonKeys.set(wire.layout, keys);
      }
      let text = '{';
      for (let i = 0; i < keys.length; i++) text += (keys[i] ?? '') + toJson(wire.fields[i] ?? null);
      return `${text}}`;
    }
    case 'array':
      if (wire.element.rows.length === 0) return JSON.stringify(toLiteral(wire, asGenerated));
      return `[${wire.items.map(toJson).join(',')}]`;
  }
}

import { Mismatch, type Codec } from '../codecs/codec.js';
import { codecFor } from '../codecs/index.js';
import { readPrintedInterval } from '../codecs/interval.js';
import { parseArray, parseRow } from '../codecs/literals.js';
import { valueAt, type Row } from '../codecs/row.js';
import { readPrinted } from '../codecs/timestamps.js';
import { asGenerated, quoteItem, toLiteral } from '../codecs/wire.js';
import { camelCase } from '../casing.js';
import { SCALAR_NAMES, type ScalarName, type ScalarShape } from '../shapes.js';
import type { ServerType } from './types.js';

/** The `casing` and `types` of `routines.config.ts`. */
export interface ValueOptions {
  readonly casing?: 'preserve' | 'camel' | undefined;
  readonly types?:
    | {
        readonly int8?: 'bigint' | 'string' | 'number';
        readonly timestamptz?: 'Date' | 'string';
        readonly timestamp?: 'string' | 'Date';
      }
    | undefined;
}

type Parse = (text: string) => unknown;

const delimiterOf = (type: ServerType): string => (type.kind === 'scalar' ? type.delimiter : ',');
const isJson = (type: ServerType): boolean =>
  type.kind === 'scalar' && (type.name === 'json' || type.name === 'jsonb');

/** Converts the values of any query as the wrappers convert theirs, going by the types that the server reports. */
export class Values {
  private readonly codecs: ReadonlyMap<string, Codec>;
  private readonly printed: ReadonlyMap<string, Parse>;
  private readonly keyOf: (name: string) => string;

  constructor({
    casing,
    types: { int8 = 'bigint', timestamptz = 'Date', timestamp = 'string' } = {},
  }: ValueOptions) {
    const chosen: Partial<Record<ScalarName, string>> = { int8, timestamptz, timestamp };
    const formOf = (name: ScalarName): ScalarShape['as'] =>
      (['string', 'number', 'Date'] as const).find((form) => form === chosen[name]);
    this.codecs = new Map(
      SCALAR_NAMES.map((name) => [name, codecFor({ kind: 'scalar', name, as: formOf(name) })]),
    );
    // Wrappers select these in binary form, which a query of the user's does not.
    this.printed = new Map<string, Parse>([
      ['float4', Number],
      ['float8', Number],
      ['date', (text) => readPrinted(text, 'date')],
      ['timestamp', (text) => readPrinted(text, timestamp === 'Date' ? timestamp : 'timestamp')],
      ['timestamptz', (text) => readPrinted(text, timestamptz)],
      ['interval', readPrintedInterval],
    ]);
    this.keyOf = casing === 'camel' ? camelCase : (name) => name;
  }

  parser(type: ServerType): Parse {
    if (type.kind === 'scalar') {
      const codec = this.codecs.get(type.name);
      return this.printed.get(type.name) ?? (codec ? (text) => codec.parse(text) : (text) => text);
    }
    if (type.kind === 'row') {
      const read = this.rowParser(type.columns.map(({ name, type: of }) => [this.keyOf(name), of]));
      return (text) => read(parseRow(text));
    }
    const parse = this.parser(type.of);
    return (text) => {
      const { lengths, elements } = parseArray(text, delimiterOf(type.of));
      const chunked = (items: unknown[], size: number): unknown[] =>
        Array.from({ length: items.length / size }, (_, i) => items.slice(i * size, (i + 1) * size));
      return lengths.slice(1).reduceRight(
        chunked,
        elements.map((item) => (item === null ? null : parse(item))),
      );
    };
  }

  rowParser(
    columns: readonly (readonly [key: string, type: ServerType])[],
  ): (fields: readonly (string | null)[]) => Row {
    const parsers = columns.map(([key, type]) => ({ key, parse: this.parser(type) }));
    return (fields) =>
      Object.fromEntries(
        parsers.map(({ key, parse }, i) => {
          const text = fields[i] ?? null;
          return [key, text === null ? null : parse(text)];
        }),
      );
  }

  /** A value in another form than the wrappers take, such as a number for a LIMIT, is left for `pg` to convert. */
  parameter(value: unknown, type: ServerType): unknown {
    // To `pg`, bytes are the binary form of any type.
    if (ArrayBuffer.isView(value) && type.kind !== 'scalar') return value;
    try {
      return this.text(value, type);
    } catch (error) {
      if (
        error instanceof Mismatch &&
        type.kind === 'scalar' &&
        !isJson(type) &&
        !(typeof value === 'string' && !value.isWellFormed())
      )
        return value;
      throw error instanceof Mismatch
        ? new TypeError(`a query's parameter does not fit its type: ${error.message}`)
        : error;
    }
  }

  private text(value: unknown, type: ServerType): string | null {
    if (value === null || value === undefined) return null;
    if (type.kind === 'scalar') {
      const wire = (this.codecs.get(type.name) ?? this.codecs.get('text'))?.toWire(value) ?? null;
      return wire === null ? null : toLiteral(wire, asGenerated);
    }
    if (typeof value === 'string') return value;
    if (type.kind === 'row') {
      const fields = type.columns.map(({ name, type: of }) =>
        this.item(valueAt(value as Row, this.keyOf(name)), of),
      );
      return `(${fields.map((field) => field ?? '').join(',')})`;
    }
    if (!Array.isArray(value)) throw new Mismatch('expected an array');
    const isDimension = (item: unknown): boolean =>
      Array.isArray(item) && !isJson(type.of) && type.of.kind !== 'array';
    return `{${value.map((item) => (isDimension(item) ? this.text(item, type) : (this.item(item, type.of) ?? 'NULL'))).join(delimiterOf(type.of))}}`;
  }

  private item(value: unknown, type: ServerType): string | undefined {
    const converted = this.parameter(value, type);
    if (converted === null) return undefined;
    if (typeof converted === 'object') throw new Mismatch('an element or a field has the wrong type');
    return quoteItem((converted as { toString(): string }).toString());
  }
}

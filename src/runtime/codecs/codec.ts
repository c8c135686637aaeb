import type { Writer } from './writer.js';

/**
 * Moves the values of one SQL type in both directions. NULL is the container's business.
 * `toWire` and `write` accept and refuse exactly the same values, so the route a value takes never shows.
 */
export interface Codec {
  /** The type as a cast names it. */
  readonly sql: string;
  readonly oid: number;
  readonly arrayOid: number;
  /** Whether `write` may be used: false when the type holds one whose binary form is unknown. */
  readonly binary: boolean;
  /** Whether `null` is a value of the type, as in JSON, unless the field is nullable. */
  readonly holdsNull?: boolean;
  readonly delimiter?: string;
  readonly isDomain?: boolean;
  /** Every row type in this one, itself included. */
  readonly rows: readonly RowLayout[];
  /** For arrays: the codec of the innermost elements. */
  readonly element?: Codec;
  /** For rows. */
  readonly layout?: RowLayout;
  /** For rows that have a non-null column: the text of a row of nulls, which can only mean that there is no row. */
  readonly rowOfNulls?: string | undefined;

  toWire(value: unknown): Wire;
  /** Appends the value's length and its binary form. */
  write(out: Writer, value: unknown): void;
  /** Appends text that needs no quotes, where that is quicker than making a string. */
  print?(out: Writer, value: unknown): void;
  /** A primitive that is equal for two valid values when PostgreSQL takes them for equal. */
  identity(value: unknown): unknown;
  /** An expression whose text `parse` reads, whatever the session's settings and the type's current columns. */
  select(expression: string): string;
  parse(text: string): unknown;
  readonly fixed?: Fixed;
}

/** How to read a type whose binary form has a fixed size. */
export interface Fixed {
  /** The SQL function that gives that form. */
  readonly send: string;
  readonly bytes: number;
  /** Reads it from hexadecimal digits. */
  read(hex: string, at: number): unknown;
}

/** The text of each column of a row. */
export type Fields = readonly (string | null)[];

/** A row type's columns as they were when the wrapper was generated. */
export interface RowLayout {
  readonly sql: string;
  readonly columns: readonly {
    readonly name: string;
    readonly key: string;
    readonly codec: Codec;
    readonly nullable: boolean;
  }[];
}

/** A checked value, detached from the caller's objects, that can be written by name or by position. */
export type Wire = null | string | WireJson | WireArray | WireRow;

interface WireJson {
  readonly kind: 'json';
  readonly text: string;
}

interface WireArray {
  readonly kind: 'array';
  readonly element: Codec;
  /** How many levels of `items` are dimensions of this array. */
  readonly dimensions: number;
  readonly items: readonly Wire[];
}

interface WireRow {
  readonly kind: 'row';
  readonly layout: RowLayout;
  readonly fields: readonly Wire[];
}

/** Stands in for the OID of any user's type: the server compares OIDs only when both are built in. */
export const USER_OID = 16384;

/** A value that does not fit its type. Containers add to `path` as the error passes through them. */
export class Mismatch extends Error {
  readonly path: (string | number)[] = [];

  /** `lines[2].amount`, or nothing when the value itself is at fault. */
  get way(): string | undefined {
    if (this.path.length === 0) return undefined;
    return this.path
      .map((step, i) => (typeof step === 'number' ? `[${step}]` : i === 0 ? step : `.${step}`))
      .join('');
  }
}

export function within(step: string | number, error: unknown): unknown {
  if (error instanceof Mismatch) error.path.unshift(step);
  return error;
}

/** Names the kind of value that came, never the value: it may be someone's data. */
export function expected(what: string, value: unknown): Mismatch {
  return new Mismatch(`expected ${what}, got ${kindOf(value)}`);
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (Array.isArray(value)) return 'an array';
  return isDate(value) ? 'a Date' : 'an object';
}

/** Also true for a Date from another realm, such as a test runner's. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';
}

/** Whether a value goes as SQL NULL. Throws when it is missing and may not be. */
export function isNull(value: unknown, codec: Codec, nullable: boolean): boolean {
  if (value !== null && value !== undefined) return false;
  if (nullable) return true;
  if (value === null && codec.holdsNull) return false;
  throw new Mismatch(value === null ? 'null is not allowed' : 'a value is required');
}

/** Reads a result that may be SQL NULL. */
export function parseNullable(text: string | null, codec: Codec, nullable: boolean): unknown {
  if (nullable && (text === null || text === codec.rowOfNulls)) return null;
  if (text === null) throw unexpectedNull();
  return codec.parse(text);
}

export const unexpectedNull = (): Mismatch =>
  new Mismatch('got NULL, but the type is not declared .nullable()');

type ScalarParts = Pick<Codec, 'sql' | 'oid' | 'arrayOid' | 'toWire' | 'write' | 'parse'> & Partial<Codec>;

export function scalar(parts: ScalarParts): Codec {
  return { binary: true, rows: [], identity: parts.toWire, select: (expression) => expression, ...parts };
}

/** A NULL of the type. A plain cast to a domain would be held to the domain's NOT NULL, which an element is not. */
export function nullOf({ sql, isDomain }: Codec): string {
  return isDomain ? `(null::${sql}[])[1]` : `null::${sql}`;
}

export function selectBinary(sendFunction: string): Codec['select'] {
  return (expression) => `pg_catalog.${sendFunction}(${expression})`;
}

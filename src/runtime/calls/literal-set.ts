import type { Codec, RowLayout, Wire } from '../codecs/codec.js';
import { parseArray, parseRow } from '../codecs/literals.js';
import type { Row } from '../codecs/row.js';
import { asGenerated, toLiteral } from '../codecs/wire.js';
import type { Writer } from '../codecs/writer.js';
import { positionsIn } from './layouts.js';
import { MAX_TEXT, Overflow, type SetEncoder } from './set-encoders.js';
import { Spares } from './spares.js';
import type { Arrange, Value } from './values.js';

const [QUOTE, OPEN, CLOSE, COMMA, BACKSLASH, OPEN_BRACE, CLOSE_BRACE] = [
  0x22, 0x28, 0x29, 0x2c, 0x5c, 0x7b, 0x7d,
];

/** Writes nothing, and returns false, unless the text is short, is ASCII and needs no quotes. */
function writeBare(out: Writer, text: string): boolean {
  if (text === '' || text.length > 256) return false;
  const offset = out.reserve(text.length);
  const { bytes } = out;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (
      code > 127 ||
      code === QUOTE ||
      code === OPEN ||
      code === CLOSE ||
      code === COMMA ||
      code === BACKSLASH
    ) {
      out.length = offset;
      return false;
    }
    bytes[offset + i] = code;
  }
  return true;
}

/** A field stands within a row within an array, and so is quoted twice. */
function writeField(out: Writer, wire: Wire): void {
  if (wire === null) return;
  const text = toLiteral(wire, asGenerated);
  if (out.length + text.length > MAX_TEXT) throw new Overflow();
  if (!writeBare(out, text)) out.text(`\\"${text.replace(/["\\]/g, '\\\\\\$&')}\\"`);
}

const spares = new Spares(2 ** 14);

/** A large set for a client that sends only text. The server reads a literal twice as fast as JSON. Its rows hold no others. */
export class LiteralSet implements SetEncoder {
  private readonly out = spares.take();
  private readonly isPlain: boolean;

  constructor(
    private readonly codec: Codec,
    private readonly layout: RowLayout,
  ) {
    this.isPlain = !layout.columns.some(({ key }) => key in Object.prototype);
    this.out.byte(OPEN_BRACE);
  }

  add(row: unknown): void {
    const { out } = this;
    if (out.length > 1) out.byte(COMMA);
    out.byte(QUOTE);
    out.byte(OPEN);
    const start = out.length;
    if (!this.addWhole(row)) {
      out.length = start;
      for (const [i, field] of (
        this.codec.toWire(row) as { readonly fields: readonly Wire[] }
      ).fields.entries()) {
        if (i > 0) out.byte(COMMA);
        writeField(out, field);
      }
    }
    out.byte(CLOSE);
    out.byte(QUOTE);
    if (out.length > MAX_TEXT) throw new Overflow();
  }

  /** The quick way, for a row that has a valid value for each column. The codec deals with any other. */
  private addWhole(row: unknown): boolean {
    if (!this.isPlain || Array.isArray(row) || typeof row !== 'object') return false;
    const { out } = this;
    try {
      for (const { key, codec, nullable } of this.layout.columns) {
        const value = (row as Row)[key];
        if (value === undefined || (value === null && !nullable)) return false;
        if (value !== null && codec.print) codec.print(out, value);
        else if (value !== null) writeField(out, codec.toWire(value));
        out.byte(COMMA);
      }
      out.length--;
      return true;
    } catch {
      return false;
    }
  }

  finish(): Value {
    const { codec, layout, out } = this;
    out.byte(CLOSE_BRACE);
    const literal = out.written().toString();
    spares.keep([out]);
    const arrange: Arrange = (live) => {
      const positions = positionsIn(live)(layout);
      if (positions.length === layout.columns.length && positions.every((position, i) => position === i))
        return literal;
      const items = parseArray(literal, ',').elements.map((row): Wire => ({
        kind: 'row',
        layout,
        fields: parseRow(row ?? ''),
      }));
      return toLiteral({ kind: 'array', element: codec, dimensions: 1, items }, () => positions);
    };
    return { route: 'position', arrange };
  }
}

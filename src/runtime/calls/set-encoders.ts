import { writeArrayHeader } from '../codecs/array.js';
import type { Codec, Wire } from '../codecs/codec.js';
import { survivesJson, toJson, toLiteral } from '../codecs/wire.js';
import { Writer } from '../codecs/writer.js';
import { fitsAsWritten, positionsIn, rearrange } from './layouts.js';
import { Spares } from './spares.js';
import type { Arrange, Value } from './values.js';

/** Thrown as soon as a set is known not to fit in one value. */
export class Overflow extends Error {}

export interface SetEncoder {
  /** Checks the row and copies it: a generator may reuse its object. */
  add(row: unknown): void;
  finish(): Value;
}

/** V8's longest string, with room for the statement around it. */
export const MAX_TEXT = 500_000_000;

export class TextSet implements SetEncoder {
  size = 0;
  private readonly wires: Wire[] = [];
  private readonly rows: string[] = [];

  constructor(private readonly codec: Codec) {}

  add(row: unknown): void {
    let json: string;
    try {
      const wire = this.codec.toWire(row);
      json = toJson(wire);
      this.wires.push(wire);
    } catch (error) {
      throw error instanceof RangeError || (error as { code?: string }).code === 'ERR_STRING_TOO_LONG'
        ? new Overflow()
        : error;
    }
    this.rows.push(json);
    this.size += json.length + 1;
    if (this.size > MAX_TEXT) throw new Overflow();
  }

  finish(): Value {
    const { codec: element, wires: items, rows } = this;
    const wire: Wire = { kind: 'array', element, dimensions: 1, items };
    const arrange: Arrange = (live) => toLiteral(wire, positionsIn(live));
    if (survivesJson(wire)) return { route: 'name', json: `[${rows.join(',')}]`, rows, arrange };
    return { route: 'position', arrange };
  }
}

/** PostgreSQL's limit for one value, and for the message that carries it. */
const MAX_BYTES = 2 ** 30 - 2 ** 20;
/** What the server's in-memory row adds to one on the wire, at most, before its columns save some back. */
const ROW_OVERHEAD = 24;
const CHUNK = 2 ** 20;

const spareChunks = new Spares(CHUNK + 2 ** 12);

export class BinarySet implements SetEncoder {
  private readonly writers: Writer[] = [];
  private readonly premises = new Set<string>();
  private out = new Writer(2 ** 13);
  private count = 0;
  private size = 0;

  constructor(private readonly codec: Codec) {}

  add(row: unknown): void {
    this.codec.write(this.out, row);
    this.count++;
    // A set that stays small takes no chunk.
    if (this.out.length >= (this.writers.length === 0 ? 2 ** 16 : CHUNK)) {
      this.closeChunk();
      this.out = spareChunks.take();
    }
  }

  finish(): Value {
    this.closeChunk();
    const { codec, writers } = this;
    const chunks = writers.map((writer) => writer.written());
    const header = new Writer(20);
    writeArrayHeader(header, codec, [this.count]);
    return {
      route: 'position',
      premises: [...this.premises],
      release: () => spareChunks.keep(writers.splice(0)),
      arrange(live) {
        const rows = fitsAsWritten(codec, live)
          ? chunks
          : chunks.map((chunk) => rearrange(chunk, codec, live));
        return { chunks: [header.written(), ...rows] };
      },
    };
  }

  private closeChunk(): void {
    this.writers.push(this.out);
    for (const premise of this.out.premises ?? []) this.premises.add(premise);
    this.size += this.out.length;
    const overhead = Math.max(0, ROW_OVERHEAD - 4 * (this.codec.layout?.columns.length ?? 0));
    if (this.size + this.count * overhead > MAX_BYTES) throw new Overflow();
  }
}

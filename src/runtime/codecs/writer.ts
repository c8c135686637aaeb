import { Buffer } from 'node:buffer';

/** Below this length, copying ASCII by hand beats the call into `Buffer.write`. */
const SHORT_TEXT = 48;

/** A growing buffer of big-endian values. Callers `reserve` room, then write through `view` or `bytes`. */
export class Writer {
  bytes: Buffer;
  view: DataView;
  length = 0;
  /** SQL values that a server must accept, or else it would take these bytes for something else. */
  premises: Set<string> | undefined;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = viewOf(this.bytes);
  }

  /** Claims `size` bytes and returns their offset. It may replace `bytes` and `view`. */
  reserve(size: number): number {
    const offset = this.length;
    this.length = offset + size;
    if (this.length > this.bytes.length) this.grow(offset);
    return offset;
  }

  /** Claims a value of `size` bytes, writes its length, and returns the offset of the value. */
  value(size: number): number {
    const offset = this.reserve(4 + size);
    this.view.setInt32(offset, size);
    return offset + 4;
  }

  int16(value: number): void {
    const offset = this.reserve(2);
    this.view.setUint16(offset, value);
  }

  int32(value: number): void {
    const offset = this.reserve(4);
    this.view.setInt32(offset, value);
  }

  append(bytes: Uint8Array): void {
    const offset = this.reserve(bytes.length);
    this.bytes.set(bytes, offset);
  }

  /** Fills in the length word that was reserved at `offset`. */
  closeValue(offset: number): void {
    this.view.setInt32(offset, this.length - offset - 4);
  }

  /** Writes short text of characters 1 to 127 as a value. Writes nothing and returns false for any other. */
  asciiValue(text: string): boolean {
    const size = text.length;
    if (size > SHORT_TEXT) return false;
    const offset = this.value(size);
    const { bytes } = this;
    for (let i = 0; i < size; i++) {
      const code = text.charCodeAt(i);
      if (code === 0 || code > 127) {
        this.length = offset - 4;
        return false;
      }
      bytes[offset + i] = code;
    }
    return true;
  }

  byte(code: number): void {
    const offset = this.reserve(1);
    this.bytes[offset] = code;
  }

  /** Writes a safe integer in decimal, with at least `width` digits. */
  digits(value: number, width = 1): void {
    if (value < 0) return (this.byte(0x2d), this.digits(-value, width));
    // Nine digits fit the arithmetic of small integers.
    if (value >= 1e9) return (this.digits(Math.floor(value / 1e9)), this.digits(value % 1e9, 9));
    let size = 1;
    for (let limit = 10; value >= limit; limit *= 10) size++;
    const offset = this.reserve(Math.max(size, width));
    for (let at = this.length - 1, rest = value | 0; at >= offset; at--, rest = (rest / 10) | 0)
      this.bytes[at] = 48 + (rest % 10);
  }

  text(text: string): void {
    const offset = this.reserve(Buffer.byteLength(text));
    this.bytes.write(text, offset);
  }

  textValue(text: string): void {
    const offset = this.value(Buffer.byteLength(text));
    this.bytes.write(text, offset);
  }

  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  private grow(used: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.length, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, used);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

import { Writer } from '../codecs/writer.js';

const MOST_BYTES = 32 * 2 ** 20;
const KEPT_MS = 10_000;

/**
 * Buffers that a call is done with. Fresh memory costs more than filling it does: the system must map each page,
 * and a few megabytes of it set off a full garbage collection.
 */
export class Spares {
  private readonly writers: Writer[] = [];
  private bytes = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly capacity: number) {}

  take(): Writer {
    const writer = this.writers.pop();
    this.bytes -= writer?.bytes.length ?? 0;
    return writer ?? new Writer(this.capacity);
  }

  /** Nothing may read them afterwards. */
  keep(writers: readonly Writer[]): void {
    for (const writer of writers) {
      const { length } = writer.bytes;
      if (length < this.capacity || this.bytes + length > MOST_BYTES) continue;
      writer.length = 0;
      writer.premises = undefined;
      this.writers.push(writer);
      this.bytes += length;
    }
    if (this.writers.length === 0) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => (this.writers.length = this.bytes = 0), KEPT_MS);
    // Only Node's timers, and their like, would keep the process alive.
    (this.timer as { unref?: () => void }).unref?.();
  }
}

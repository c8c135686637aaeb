import type { Buffer } from 'node:buffer';
import { Writer } from '../codecs/writer.js';
import { isBinary, type Statement } from './driver.js';

const [PARSE, BIND, DESCRIBE, EXECUTE, SYNC] = [0x50, 0x42, 0x44, 0x45, 0x53];

/**
 * The protocol messages for some statements, whose columns are known without asking. They are in one piece, but
 * for binary parameters, which `pg` would copy three times and which here are not copied at all.
 */
export function messagesFor(statements: readonly Statement[], endWithSync: boolean): Buffer[] {
  const pieces: Buffer[] = [];
  let out = new Writer(1024);

  /** Returns the offset of the message's length. */
  function open(type: number): number {
    const offset = out.reserve(5);
    out.bytes[offset] = type;
    return offset + 1;
  }

  function run({ text: sql, values: parameters = [], tellsStart }: Statement): void {
    // The statement and the portal are the unnamed ones, and no types or result formats are asked for.
    const parse = open(PARSE);
    out.text(`\0${sql}\0\0\0`);
    out.view.setInt32(parse, out.length - parse);

    const [bind, head] = [open(BIND), out];
    let size = -bind;
    for (const word of [
      0,
      parameters.length,
      ...parameters.map((value) => Number(isBinary(value))),
      parameters.length,
    ])
      out.int16(word);
    for (const value of parameters) {
      if (value === null) out.int32(-1);
      else if (!isBinary(value)) out.textValue(value);
      else {
        const length = value.chunks.reduce((sum, chunk) => sum + chunk.length, 0);
        out.int32(length);
        size += out.length + length;
        pieces.push(out.written(), ...value.chunks);
        out = new Writer(1024);
      }
    }
    out.int16(0);
    head.view.setInt32(bind, size + out.length);

    // The answer to this comes when the statement is planned, and before it runs.
    if (tellsStart) {
      const describe = open(DESCRIBE);
      out.text('P\0');
      out.view.setInt32(describe, 6);
    }

    const execute = open(EXECUTE);
    out.text('\0\0\0\0\0');
    out.view.setInt32(execute, 9);
  }

  for (const statement of statements) run(statement);
  if (endWithSync) {
    const sync = open(SYNC);
    out.view.setInt32(sync, 4);
  }
  return [...pieces, out.written()];
}

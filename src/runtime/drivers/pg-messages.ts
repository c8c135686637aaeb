import type { Buffer } from 'node:buffer';
import { Writer } from '../codecs/writer.js';
import { isBinary, type Statement } from './driver.js';
import type { Named } from './pg-prepared.js';

const [PARSE, BIND, DESCRIBE, EXECUTE, SYNC, CLOSE] = [0x50, 0x42, 0x44, 0x45, 0x53, 0x43];

/**
 * The protocol messages for some statements, whose columns are known without asking. They are in one piece, but
 * for binary parameters, which `pg` would copy three times and which here are not copied at all. `named` is for the last.
 */
export function messagesFor(statements: readonly Statement[], endWithSync: boolean, named?: Named): Buffer[] {
  const pieces: Buffer[] = [];
  let out = new Writer(named?.isReady ? 256 : 1024);

  /** Returns the offset of the message's length. */
  function open(type: number): number {
    const offset = out.reserve(5);
    out.bytes[offset] = type;
    return offset + 1;
  }

  function run({ text: sql, values: parameters = [], tellsStart }: Statement, as?: Named): void {
    // The portal is the unnamed one, and no types or result formats are asked for.
    const name = as?.name ?? '';
    if (!as?.isReady) {
      const parse = open(PARSE);
      out.text(`${name}\0${sql}\0\0\0`);
      out.view.setInt32(parse, out.length - parse);
    }

    const [bind, head] = [open(BIND), out];
    let size = -bind;
    out.byte(0);
    for (let i = 0; i < name.length; i++) out.byte(name.charCodeAt(i));
    out.byte(0);
    out.int16(parameters.length);
    for (const value of parameters) out.int16(Number(isBinary(value)));
    out.int16(parameters.length);
    for (const value of parameters) {
      if (value === null) out.int32(-1);
      else if (!isBinary(value)) {
        if (!out.asciiValue(value)) out.textValue(value);
      } else {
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
    out.byte(0);
    out.int32(0);
    out.view.setInt32(execute, 9);
  }

  // These come first, since the server skips all that follows an error.
  for (const name of named && !named.isReady ? [named.name, named.evicts ?? []].flat() : []) {
    const close = open(CLOSE);
    out.text(`S${name}\0`);
    out.view.setInt32(close, out.length - close);
  }
  for (const statement of statements) run(statement, statement === statements.at(-1) ? named : undefined);
  if (endWithSync) {
    const sync = open(SYNC);
    out.view.setInt32(sync, 4);
  }
  pieces.push(out.written());
  return pieces;
}

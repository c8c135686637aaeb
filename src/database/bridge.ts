import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { Duplex, PassThrough, pipeline } from 'node:stream';
import pg from 'pg';
import { Connection } from './connection.js';
import type { Embedded } from './embedded.js';

/**
 * Lets ordinary clients use an embedded database. They share its one session, as behind a pooler in
 * transaction mode: a client has it to itself from the start of a transaction to the end.
 */

const PROTOCOL_3 = 3;
const CANCEL_REQUEST = 80877102;

function message(type: string, body: string | Buffer = ''): Buffer {
  const bytes = Buffer.concat([Buffer.from(type), Buffer.alloc(4), Buffer.from(body)]);
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

const typeOf = (bytes: Buffer): string => bytes.toString('latin1', 0, 1);
const query = (sql: string): Buffer => message('Q', `${sql}\0`);

function splitMessages(reply: Uint8Array): Buffer[] {
  const bytes = Buffer.from(reply.buffer, reply.byteOffset, reply.length);
  const messages: Buffer[] = [];
  for (let at = 0; at < bytes.length;)
    messages.push(bytes.subarray(at, (at += 1 + bytes.readInt32BE(at + 1))));
  return messages;
}

/** A client's messages. Those before the session begins have no type byte. */
async function* readMessages(input: AsyncIterable<Buffer>, hasType: () => boolean): AsyncGenerator<Buffer> {
  let chunks: Buffer[] = [];
  let size = 0;
  let needed = 5;
  for await (const chunk of input) {
    chunks.push(chunk);
    if ((size += chunk.length) < needed) continue;
    let rest = Buffer.concat(chunks);
    while (
      rest.length >=
      (needed =
        rest.length < 5 ? 5 : Math.max(5, hasType() ? 1 + rest.readUInt32BE(1) : rest.readUInt32BE(0)))
    ) {
      yield rest.subarray(0, needed);
      rest = rest.subarray(needed);
    }
    [chunks, size] = [[rest], rest.length];
  }
}

export class Bridge {
  private turn: Promise<void> = Promise.resolve();

  constructor(private readonly embedded: Embedded) {}

  /** A connection within this process. */
  async connect(): Promise<Connection> {
    const input = new PassThrough();
    const socket = new Duplex({
      read: () => undefined,
      write: (chunk: Buffer, _, done) => done(void input.write(chunk)),
      final: (done) => done(void input.end()),
    });
    socket.on('close', () => input.end());
    const stream = Object.assign(socket, {
      setNoDelay: () => socket,
      connect: () => setImmediate(() => socket.emit('connect')),
    });
    this.converse(input, (bytes) => socket.push(bytes)).then(
      () => socket.destroy(),
      (error: unknown) => socket.destroy(error as Error),
    );
    const client = new pg.Client({ stream: () => stream, host: 'embedded', user: 'postgres', ssl: false });
    const connection = new Connection(client);
    await client.connect();
    return connection;
  }

  /** Serves on the loopback interface, with no password. Port 0 takes any that is free. */
  async listen(port: number): Promise<{ url: string; close(): Promise<void> }> {
    const sockets = new Set<Socket>();
    const server = createServer({ noDelay: true }, (socket) => {
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      const input = pipeline(socket, new PassThrough(), () => undefined);
      const hangUp = (): void => void socket.end();
      this.converse(input, (bytes) => socket.write(bytes)).then(hangUp, hangUp);
    });
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return {
      url: `postgres://postgres@127.0.0.1:${(server.address() as AddressInfo).port}/postgres`,
      async close() {
        for (const socket of sockets) socket.destroy();
        await once(server.close(), 'close');
      },
    };
  }

  private async takeTurn(): Promise<() => void> {
    const previous = this.turn;
    let release = (): void => undefined;
    this.turn = new Promise((resolve) => (release = resolve));
    await previous;
    return release;
  }

  private async greeting(): Promise<Buffer> {
    const release = await this.takeTurn();
    const reply = await this.embedded.send(query('show server_version')).finally(release);
    const version =
      splitMessages(reply)
        .find((each) => typeOf(each) === 'D')
        ?.toString('utf8', 11) ?? '';
    const settings = {
      server_version: version,
      client_encoding: 'UTF8',
      server_encoding: 'UTF8',
      DateStyle: 'ISO, MDY',
      integer_datetimes: 'on',
      standard_conforming_strings: 'on',
    };
    const reported = Object.entries(settings).map(([name, value]) => message('S', `${name}\0${value}\0`));
    return Buffer.concat([
      message('R', Buffer.alloc(4)),
      ...reported,
      message('K', Buffer.alloc(8)),
      message('Z', 'I'),
    ]);
  }

  private async converse(input: AsyncIterable<Buffer>, write: (bytes: Buffer) => unknown): Promise<void> {
    let isStarted = false;
    let isCopying = false;
    let batch: Buffer[] = [];
    let release: (() => void) | undefined;
    try {
      for await (const received of readMessages(input, () => isStarted)) {
        if (!isStarted) {
          if (received.readUInt32BE(4) === CANCEL_REQUEST) return;
          isStarted = received.readUInt16BE(4) === PROTOCOL_3;
          write(isStarted ? await this.greeting() : Buffer.from('N'));
          continue;
        }
        const type = typeOf(received);
        if (type === 'X') return;
        batch.push(received);
        // The embedded server cannot wait for input, so it gets a COPY together with all its data.
        if (type === 'Q' && /^\s*copy\s[^;]*\sfrom\s+stdin\b/i.test(received.toString('utf8', 5))) {
          isCopying = true;
          write(message('G', Buffer.alloc(3)));
        }
        if (!(isCopying ? 'cf' : 'QSH').includes(type)) continue;

        release ??= await this.takeTurn();
        const replies = splitMessages(await this.embedded.send(Buffer.concat(batch)));
        // After an error it says that it is ready before it has seen the Sync, and again afterwards.
        const ready = type === 'H' ? undefined : replies.findLast((each) => typeOf(each) === 'Z');
        write(Buffer.concat(replies.filter((each) => each === ready || !'ZG'.includes(typeOf(each)))));
        [batch, isCopying] = [[], false];
        if (ready?.toString('latin1', 5) !== 'I') continue;
        release();
        release = undefined;
      }
    } finally {
      if (release)
        await this.embedded.send(Buffer.concat([message('S'), query('rollback')])).finally(release);
    }
  }
}

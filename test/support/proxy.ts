import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { onCleanup } from './cleanup.js';

/** What a client sends before it waits for the server. */
export interface Step {
  /** The SQL in it. */
  readonly text: string;
  readonly bytes: Buffer;
  /** The backend's process ID. */
  readonly pid: number;
  /** Sends bytes to the server, and resolves with its whole answer, which the client has not seen yet. */
  ask(bytes?: Buffer): Promise<Buffer>;
  answer(bytes: Buffer): void;
  drop(): void;
}

const [QUERY, PARSE, SYNC, TERMINATE, READY, KEY, FLUSH] = [...'QPSXZKH'].map((letter) =>
  letter.charCodeAt(0),
);
const CANCEL_REQUEST = 80877102;

/** Calls back with each whole message of PostgreSQL's protocol. */
function onMessages(socket: Socket, onMessage: (message: Buffer) => void) {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    // Only a client's first message has no letter, and so starts with a zero.
    for (let at; held.length >= 5 && held.length >= (at = held[0] ? 1 : 0) + held.readInt32BE(at);) {
      const message = held.subarray(0, at + held.readInt32BE(at));
      held = held.subarray(message.length);
      onMessage(message);
    }
  });
}

const sqlIn = (message: Buffer) =>
  [QUERY, PARSE].includes(message[0])
    ? message.toString('utf8', 5).split('\0')[message[0] === PARSE ? 1 : 0]
    : [];

export const passOn = async (step: Step) => step.answer(await step.ask());

/** A server on loopback that stands before another, and lets a test decide what becomes of each round trip. */
export async function proxyTo(url: string) {
  const sockets = new Set<Socket>();
  const proxy = { url, target: new URL(url), onStep: passOn };

  function serve(client: Socket) {
    const server = connect(Number(proxy.target.port), proxy.target.hostname);
    const drop = () => [client, server].forEach((socket) => socket.destroy());
    const [received, asked] = [[], []];
    let [pid, sent, turn] = [0, [], Promise.resolve()];
    let onAnswer: ((bytes: Buffer) => void) | undefined;
    const finishAnswer = () => (onAnswer?.(Buffer.concat(received.splice(0))), (onAnswer = undefined));
    for (const socket of [client, server]) sockets.add(socket.setNoDelay().on('error', () => {}));
    client.on('close', drop);
    server.on('close', () => (finishAnswer(), turn.then(() => client.end())));

    onMessages(server, (message) => {
      if (message[0] === KEY) pid = message.readInt32BE(5);
      if (!onAnswer) return void client.write(message);
      received.push(message);
      if (message[0] === READY) finishAnswer();
    });
    onMessages(client, (message) => {
      // libpq asks for encryption first, and the answer is a single byte.
      if (message[0] === 0 && message.length === 8) return void client.write('N');
      const isCancel = message[0] === 0 && message.readInt32BE(4) === CANCEL_REQUEST;
      if (isCancel || pid === 0 || message[0] === TERMINATE) return void server.write(message);
      sent.push(message);
      // Some clients ask what a statement takes, and then go on with the same round trip.
      if (message[0] === FLUSH) {
        const asking = Buffer.concat(sent);
        asked.push(...sent.splice(0).flatMap(sqlIn));
        return void (turn = turn.then(() => server.write(asking)));
      }
      if (message[0] !== QUERY && message[0] !== SYNC) return;
      const [text, bytes] = [[...asked.splice(0), ...sent.flatMap(sqlIn)].join('; '), Buffer.concat(sent)];
      sent = [];
      const ask = (request = bytes) =>
        new Promise<Buffer>((resolve) => {
          if (!server.writable) return resolve(Buffer.alloc(0));
          onAnswer = resolve;
          server.write(request);
        });
      const answer = (reply: Buffer) => void client.write(reply);
      turn = turn.then(() => proxy.onStep({ text, bytes, pid, ask, answer, drop }));
    });
  }

  const listener = createServer(serve).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  onCleanup(() => (listener.close(), dropAll()));
  proxy.url = url.replace(proxy.target.host, `127.0.0.1:${listener.address().port}`);
  return Object.assign(proxy, { dropAll });
}

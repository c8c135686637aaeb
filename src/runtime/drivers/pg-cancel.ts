import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ClientBase, Pool } from 'pg';
import type { Cancel } from './driver.js';

/** What `pg` keeps on a client for a cancel request, but leaves out of its types. */
interface ClientInternals {
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: number;
  readonly connection?: Partial<Connection>;
}

interface Connection extends EventEmitter {
  readonly stream: Duplex & Partial<Socket>;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

const GIVE_UP_MS = 5000;

/** Resolves when the server hangs up: by then it has acted, so the request cannot hit a later statement. */
function send(request: Connection, client: ClientInternals): Promise<void> {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  return new Promise((resolve) => {
    const timer = setTimeout(finish, GIVE_UP_MS);
    function finish(): void {
      clearTimeout(timer);
      request.stream.destroy();
      resolve();
    }
    const ask = (): void => request.cancel(processID, secretKey);
    if (!ssl) request.on('connect', ask);
    else if (sslNegotiation !== 'direct') request.on('connect', () => request.requestSsl());
    request.on('sslconnect', ask).on('error', finish).on('end', finish);
    if (host.startsWith('/')) request.connect(`${host}/.s.PGSQL.${port}`);
    else request.connect(port, host);
  });
}

/**
 * A way to send cancel requests on sockets of their own, which take no place in a pool. There is none where
 * the client reached the server through a `stream` that we cannot make again: only a pool remembers that option.
 */
export function cancelRequests(client: ClientBase, pool: Pool | undefined): Cancel | undefined {
  const internals = client as unknown as ClientInternals;
  const { host, port, ssl, sslNegotiation, connection } = internals;
  const socket = connection?.stream;
  if (!socket || typeof connection.cancel !== 'function') return undefined;
  const given = (pool as Partial<Pool> | undefined)?.options?.stream;
  const stream = typeof given === 'function' ? given : undefined;
  const isDirect = !Object.hasOwn(socket, 'connect') && (host.startsWith('/') || socket.remotePort === port);
  if (!stream && !isDirect) return undefined;

  const Request = connection.constructor as new (config: object) => Connection;
  return async () => {
    try {
      await send(new Request({ ssl, sslNegotiation, stream }), internals);
    } catch {
      // The statement then runs to its end, and counts.
    }
  };
}

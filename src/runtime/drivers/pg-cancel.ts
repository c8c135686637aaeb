import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { ClientBase } from 'pg';

/** What `pg` keeps on a client for a cancel request, but leaves out of its types. */
interface ClientInternals {
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly processID: number;
  readonly secretKey: number;
  readonly connection?: object;
}

interface Connection extends EventEmitter {
  readonly stream: Duplex;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

const GIVE_UP_MS = 5000;

/**
 * Sends a cancel request on a socket of its own, which takes no place in a pool.
 * Resolves when the server hangs up: by then it has acted, so the request cannot hit a later statement.
 */
export function cancelStatement(client: ClientBase): Promise<void> {
  const { host, port, ssl, processID, secretKey, connection } = client as unknown as ClientInternals;
  if (!connection) return Promise.resolve();
  const request = new (connection.constructor as new (config: object) => Connection)({ ssl });

  return new Promise((resolve) => {
    const timer = setTimeout(finish, GIVE_UP_MS);
    function finish(): void {
      clearTimeout(timer);
      request.stream.destroy();
      resolve();
    }
    const send = (): void => request.cancel(processID, secretKey);
    request.on('connect', ssl ? () => request.requestSsl() : send);
    request.on('sslconnect', send).on('error', finish).on('end', finish);
    if (host.startsWith('/')) request.connect(`${host}/.s.PGSQL.${port}`);
    else request.connect(port, host);
  });
}

import pg from 'pg';
import { failure, messageOf, type CommandError } from '../diagnostics/diagnostic.js';
import { Connection } from './connection.js';
import type { ServerTarget } from './target.js';

const CONNECT_SECONDS = 10;

export async function connectToServer({
  url,
  label,
}: Pick<ServerTarget, 'url' | 'label'>): Promise<Connection> {
  const seconds = Number(
    /[?&]connect_timeout=(\d+)/.exec(url ?? '')?.[1] ?? process.env.PGCONNECT_TIMEOUT ?? CONNECT_SECONDS,
  );
  let connection: Connection | undefined;
  try {
    const client = new pg.Client({
      connectionString: url,
      fallback_application_name: 'pg-routines',
      connectionTimeoutMillis: seconds * 1000,
      keepAlive: true,
    });
    connection = new Connection(client);
    await client.connect();
    return connection;
  } catch (error) {
    void connection?.close();
    throw failure({
      code: 'connection-failed',
      message: `cannot connect to ${label}: ${messageOf(error)}`,
      remedy:
        'Check that the server is running, and the host, port, database, user and TLS options in the URL.',
    });
  }
}

export function connectionLost(label: string, error: unknown): CommandError {
  return failure({
    code: 'connection-failed',
    message: `lost the connection to ${label}: ${messageOf(error)}`,
    remedy: 'Run the command again. A transaction is applied wholly or not at all.',
  });
}

export const majorVersionOf = async (connection: Connection): Promise<number> =>
  Math.floor(Number(await connection.value('show server_version_num')) / 10_000);

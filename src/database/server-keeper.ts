import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';

/**
 * A process that runs a throwaway server until its own standard input closes, and then deletes the server's folder.
 * That happens however the process that started it ends, so even a kill leaves nothing behind.
 */

export interface Orders {
  readonly folder: string;
  readonly program: string;
  readonly args: readonly string[];
  readonly user: { readonly uid?: number; readonly gid?: number };
}

const { folder, program, args, user } = JSON.parse(process.argv[2] ?? '') as Orders;
const server = spawn(program, args, {
  ...user,
  cwd: folder,
  env: { LC_ALL: 'C' },
  stdio: ['ignore', 'ignore', 'inherit'],
});
const stop = (): void => void server.kill('SIGQUIT');

process.stdin.on('close', stop).resume();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
server.on('error', (error) => console.error(error.message));
server.on('close', () => {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  process.exit();
});

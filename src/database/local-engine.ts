import { execFile, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chownSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Binaries } from './binaries.js';
import type { Engine, Running } from './own-shadow.js';
import type { Orders } from './server-keeper.js';
import { connectToServer } from './server.js';

/** A real server from this machine's binaries, in a temporary folder, on loopback and behind a random password. */

/** PostgreSQL refuses to run as root. */
const USER: Orders['user'] = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

const PASSWORD_FILE = 'pg-routines-password';

const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  fsync: 'off',
  // With nothing else writing, the folder can be copied after a checkpoint.
  autovacuum: 'off',
  jit: 'off',
  shared_buffers: '32MB',
  max_locks_per_transaction: '1024',
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
};

function giveAway(folder: string): void {
  const { uid, gid = 0 } = USER;
  if (uid === undefined) return;
  for (const path of ['.', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })])
    chownSync(join(folder, path), uid, gid);
}

/** Root's own folders may be closed to the server's user, who then gets a copy. */
function reachable(bin: string, folder: string): string {
  if (
    USER.uid === undefined ||
    spawnSync(join(bin, 'postgres'), ['--version'], { ...USER, cwd: '/' }).status === 0
  )
    return bin;
  cpSync(dirname(bin), join(folder, 'programs'), { recursive: true, verbatimSymlinks: true });
  return join(folder, 'programs', basename(bin));
}

async function initialise(bin: string, folder: string, data: string): Promise<void> {
  const password = join(folder, PASSWORD_FILE);
  writeFileSync(password, randomBytes(16).toString('hex'));
  giveAway(folder);
  const flags = [
    '--username=postgres',
    '--auth=password',
    '--encoding=UTF8',
    '--locale=C',
    '--no-sync',
    '--wal-segsize=1',
  ];
  await promisify(execFile)(join(bin, 'initdb'), [...flags, `--pwfile=${password}`, data], {
    ...USER,
    cwd: folder,
    env: {},
  });
  renameSync(password, join(data, PASSWORD_FILE));
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Resolves, once the server takes connections, to a function that stops it. */
function launch(orders: Orders): Promise<() => Promise<void>> {
  const script = fileURLToPath(new URL('./server-keeper.js', import.meta.url));
  const keeper = spawn(process.execPath, [script, JSON.stringify(orders)], {
    env: {},
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  const ended = once(keeper, 'close');
  async function stop(): Promise<void> {
    keeper.stdin.end();
    await ended;
  }
  return new Promise((resolve, reject) => {
    let log = '';
    keeper.stderr.setEncoding('utf8').on('data', (text: string) => {
      log = (log + text).slice(-2000);
      if (log.includes('ready to accept connections')) resolve(stop);
    });
    ended.then(() => reject(new Error(log.trim().split('\n').slice(-3).join(' '))), reject);
  });
}

/** The copy gets its name only when it is whole. */
function saveCopy(data: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  const draft = mkdtempSync(join(dirname(path), 'draft-'));
  try {
    cpSync(data, draft, { recursive: true, filter: (file) => basename(file) !== 'postmaster.pid' });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

async function start(
  binaries: Binaries,
  label: string,
  folder: string,
  snapshot: string | undefined,
  port: number,
): Promise<Running> {
  const data = join(folder, 'data');
  if (snapshot !== undefined) cpSync(snapshot, data, { recursive: true });
  giveAway(folder);
  const bin = reachable(binaries.folder, folder);
  if (snapshot === undefined) await initialise(bin, folder, data);

  const args = [
    '-D',
    data,
    ...Object.entries({ ...SETTINGS, port }).map(([name, value]) => `--${name}=${value}`),
  ];
  const url = `postgres://postgres:${readFileSync(join(data, PASSWORD_FILE), 'utf8')}@127.0.0.1:${port}/postgres?sslmode=disable`;
  const stop = await launch({ folder, program: join(bin, 'postgres'), args, user: USER });
  const connection = await connectToServer({ url, label }).catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  const save = async (path: string): Promise<void> => {
    await connection.run('checkpoint');
    saveCopy(data, path);
  };
  return { connection, serve: () => Promise.resolve(url), save, stop };
}

export function localEngine(binaries: Binaries, major: number, port: number): Engine {
  const label = `the shadow on PostgreSQL ${major}`;
  return {
    label,
    version: JSON.stringify(binaries),
    async start(snapshot) {
      const folder = mkdtempSync(join(tmpdir(), 'pg-routines-shadow-'));
      try {
        return await start(binaries, label, folder, snapshot, port || (await freePort()));
      } catch (error) {
        rmSync(folder, { recursive: true, force: true });
        throw error;
      }
    },
  };
}

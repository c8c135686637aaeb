import { parentPort, workerData } from 'node:worker_threads';
import { PGlite, type Extension } from '@electric-sql/pglite';
import { saveSnapshot, SnapshotFS } from './embedded-snapshot.js';

/** Runs PGlite on a thread of its own, so that it starts and works while the main thread loads TypeScript. */

export interface Startup {
  readonly extensions: readonly string[];
  /** A folder to keep the data in; memory unless set. */
  readonly folder?: string;
  /** A file to start from, as `save` wrote it. */
  readonly snapshot?: string | undefined;
}

export type Request =
  | { readonly op: 'send'; readonly bytes: Uint8Array }
  | { readonly op: 'save'; readonly path: string }
  | { readonly op: 'close' };

export interface Reply {
  readonly bytes?: Uint8Array;
  readonly error?: string;
}

/** More buffers would only hold a second copy of what is in memory anyway. Spare log files would go into each snapshot. */
const SETTINGS = ['shared_buffers=16MB', 'wal_recycle=off', 'min_wal_size=32MB', 'max_wal_size=32MB'];

const NEEDS: Readonly<Record<string, string>> = { earthdistance: 'cube' };

/** One that PGlite lacks is left for CREATE EXTENSION to report. */
async function loadExtensions(names: readonly string[]): Promise<Record<string, Extension>> {
  const extensions: Record<string, Extension> = {};
  for (const name of names.flatMap((wanted) => [wanted, NEEDS[wanted] ?? wanted])) {
    const key = name.replaceAll('-', '_');
    const path = key === 'vector' ? '@electric-sql/pglite-pgvector' : `@electric-sql/pglite/contrib/${key}`;
    const exports = (await import(path).catch(() => ({}))) as Partial<Record<string, Extension>>;
    if (exports[key]) extensions[key] = exports[key];
  }
  return extensions;
}

async function start({ extensions, folder, snapshot }: Startup): Promise<PGlite> {
  return PGlite.create({
    dataDir: folder,
    startParams: [...PGlite.defaultStartParams, ...SETTINGS.flatMap((setting) => ['-c', setting])],
    fs: snapshot === undefined ? undefined : new SnapshotFS(snapshot),
    extensions: await loadExtensions(extensions),
  });
}

async function serve(db: PGlite, request: Request): Promise<Reply> {
  switch (request.op) {
    case 'send':
      // The result is a view of a buffer that PGlite reuses.
      return { bytes: (await db.execProtocolRaw(request.bytes, { syncToFs: false })).slice() };
    case 'save': {
      // Without a checkpoint, each start from the snapshot would begin with a recovery.
      await db.exec('checkpoint');
      saveSnapshot(db, request.path);
      return {};
    }
    case 'close':
      await db.close();
      return {};
  }
}

function answer(work: Promise<Reply>): Promise<void> {
  return work.then(
    (reply) => parentPort?.postMessage(reply),
    (error: unknown) =>
      parentPort?.postMessage({ error: String((error as Partial<Error>).message ?? error) }),
  );
}

const started = start(workerData as Startup);
let last = answer(started.then(() => ({})));
parentPort?.on('message', (request: Request) => {
  last = last.then(() => answer(started.then((db) => serve(db, request))));
});

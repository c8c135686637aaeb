import { readFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { MemoryFS, type PGlite } from '@electric-sql/pglite';
import { applyChanges } from '../support/files.js';

/**
 * An embedded database's files, saved as one. PGlite's own archive is copied five times as it loads, which for a
 * large schema takes seconds. Here each file stays a view of the bytes that were read.
 */

const DATA = '/pglite/data';

/** A folder has no bytes, and comes before what is in it. */
type Entry = readonly [path: string, bytes?: Uint8Array];

/** What is used of Emscripten's file system, whose types PGlite does not ship. */
interface Files {
  stat(path: string): { readonly mode: number };
  isDir(mode: number): boolean;
  readdir(path: string): string[];
  readFile(path: string): Uint8Array;
  mkdirTree(path: string): void;
  open(path: string, flags: 'w'): object;
  write(stream: object, bytes: Uint8Array, from: number, length: number, at: number, mayKeep: boolean): void;
  close(stream: object): void;
}

const filesOf = (db: PGlite): Files => db.Module.FS as Files;

export function saveSnapshot(db: PGlite, file: string): void {
  const FS = filesOf(db);
  const entries = (path: string): Entry[] =>
    FS.isDir(FS.stat(path).mode)
      ? [
          [path],
          ...FS.readdir(path).flatMap((name) => (/^\.\.?$/.test(name) ? [] : entries(`${path}/${name}`))),
        ]
      : [[path, FS.readFile(path)]];
  applyChanges([{ path: file, content: serialize(entries(DATA)) }]);
}

export class SnapshotFS extends MemoryFS {
  constructor(private readonly file: string) {
    super();
  }

  override initialSyncFs(): Promise<void> {
    const FS = filesOf(this.pg as PGlite);
    for (const [path, bytes] of deserialize(readFileSync(this.file)) as Entry[]) {
      if (!bytes) {
        FS.mkdirTree(path);
        continue;
      }
      const stream = FS.open(path, 'w');
      FS.write(stream, bytes, 0, bytes.length, 0, true);
      FS.close(stream);
    }
    return Promise.resolve();
  }
}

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

export function saveSnapshot({ Module: { FS } }: PGlite, file: string): void {
  const entries = (path: string): Entry[] =>
    FS.isDir(FS.stat(path).mode)
      ? [
          [path],
          ...FS.readdir(path).flatMap((name: string) =>
            /^\.\.?$/.test(name) ? [] : entries(`${path}/${name}`),
          ),
        ]
      : [[path, FS.readFile(path)]];
  applyChanges([{ path: file, content: serialize(entries(DATA)) }]);
}

export class SnapshotFS extends MemoryFS {
  constructor(private readonly file: string) {
    super();
  }

  override initialSyncFs(): Promise<void> {
    const { FS } = (this.pg as PGlite).Module;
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

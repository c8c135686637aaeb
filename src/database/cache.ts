import { readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { digest } from '../sql/names.js';
import { applyChanges, listFiles, nearest } from '../support/files.js';

/**
 * Files named by a hash of all that they depend on, and written by renaming. So any number of runs can
 * share the folder, and deleting it costs only time. No failure here fails a command.
 */
export class Cache {
  readonly folder: string;

  constructor(root: string) {
    const modules = nearest(root, 'node_modules');
    this.folder = process.env.PG_ROUTINES_CACHE ?? join(modules ?? homedir(), '.cache', 'pg-routines');
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  names(): string[] {
    return quietly(() => readdirSync(this.folder)) ?? [];
  }

  readJson(name: string): unknown {
    return quietly((): unknown => JSON.parse(readFileSync(this.path(name), 'utf8')));
  }

  writeJson(name: string, value: unknown): void {
    quietly(() => applyChanges([{ path: this.path(name), content: JSON.stringify(value) }]));
  }

  /** Unlike JSON, these keep maps, and what is undefined. */
  readData(name: string): unknown {
    return quietly((): unknown => deserialize(readFileSync(this.path(name))));
  }

  writeData(name: string, value: unknown): void {
    quietly(() => applyChanges([{ path: this.path(name), content: serialize(value) }]));
  }

  touch(name: string): void {
    quietly(() => utimesSync(this.path(name), new Date(), new Date()));
  }

  remove(name: string): void {
    quietly(() => rmSync(this.path(name), { recursive: true }));
  }

  /** Keeps only the most recently used of the files whose names start so. */
  prune(prefix: string, keep: number): void {
    const used = (name: string): number => quietly(() => statSync(this.path(name)).mtimeMs) ?? 0;
    const names = this.names().filter((name) => name.startsWith(prefix));
    for (const name of names.sort((a, b) => used(b) - used(a)).slice(keep)) this.remove(name);
  }
}

function quietly<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

const require = createRequire(import.meta.url);

const versionIn = (folder: string): string =>
  (require(join(folder, 'package.json')) as { version: string }).version;

export const toolVersion = (): string => (require('../../package.json') as { version: string }).version;

let ownCode: string | undefined;

/** A hash of this package's code. Two installs from git may have the same version number. */
export function codeHash(): string {
  return (ownCode ??= digest(
    listFiles(fileURLToPath(new URL('..', import.meta.url)))
      .filter((path) => path.endsWith('.js'))
      .map((path) => readFileSync(path, 'latin1'))
      .join(),
  ));
}

export const embeddedVersion = (): string =>
  versionIn(dirname(dirname(require.resolve('@electric-sql/pglite'))));

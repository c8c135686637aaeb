import { isUtf8 } from 'node:buffer';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  asError,
  CommandError,
  failure,
  locationAt,
  messageOf,
  throwIfErrors,
  type Diagnostic,
} from '../diagnostics/diagnostic.js';
import { digest } from '../sql/names.js';
import { sortBy } from '../support/collections.js';
import { withLf } from '../support/files.js';
import { replacedBy } from './directives.js';
import { decodeScript, UnknownEncoding, withLineEnds } from './encoding.js';

export interface Migration {
  /** The file's name without `.sql`. */
  readonly name: string;
  readonly path: string;
  /** With LF line ends, however it was saved. */
  readonly text: string;
  readonly checksum: string;
  /** False for a file that was read in the encoding that it declares. */
  readonly isUnicode?: boolean;
}

export function migrationOf(name: string, path: string, text: string): Migration {
  return { name, path, text: withLineEnds(text), checksum: digest(withLf(text), 64) };
}

export const undoPath = ({ name, path }: Pick<Migration, 'name' | 'path'>): string =>
  join(dirname(path), 'down', `${name}.sql`);

export const isMigrationFile = (file: string): boolean => /^[^.].*\.sql$/is.test(file);
export const nameOfFile = (file: string): string => file.slice(0, -'.sql'.length).normalize();

/** A little under the longest string that JavaScript can hold. */
const MOST_MEGABYTES = 500;

function read(name: string, path: string, diagnostics: Diagnostic[]): Migration[] {
  const refuse = (code: Diagnostic['code'], reason: string, remedy: string): [] => {
    diagnostics.push(asError({ code, message: `cannot read ${path}: ${reason}`, remedy }));
    return [];
  };
  try {
    if (statSync(path).size > MOST_MEGABYTES * 1e6)
      return refuse(
        'too-large',
        `it is over the limit of ${MOST_MEGABYTES} MB`,
        'Split it, or load its rows with psql.',
      );
    const bytes = readFileSync(path);
    return [{ ...migrationOf(name, path, decodeScript(bytes)), isUnicode: isUtf8(bytes) }];
  } catch (error) {
    const isEncoding = error instanceof UnknownEncoding;
    const remedy = isEncoding
      ? 'Save it as UTF-8.'
      : 'Make it a readable file, or move it out of the folder.';
    return refuse('bad-migration', messageOf(error), remedy);
  }
}

/** A merge may bring back a file that was squashed. It would run a second time. */
function revived(migrations: readonly Migration[]): Diagnostic[] {
  const baselines = new Map(
    migrations.flatMap((baseline) => replacedBy(baseline).map(({ name }) => [name, baseline.name] as const)),
  );
  return migrations.flatMap(({ name, path, text }) => {
    const baseline = baselines.get(name);
    if (baseline === undefined) return [];
    return asError({
      code: 'squashed',
      message: `${name} is here, but ${baseline} replaces it`,
      location: locationAt(path, text, 0),
      remedy: 'Delete it.',
    });
  });
}

/** In the order in which they apply. A project that has no folder yet has none. */
export function readMigrations(folder: string): Migration[] {
  const files = existsSync(folder) ? readdirSync(folder).filter(isMigrationFile) : [];
  const diagnostics: Diagnostic[] = [];
  const migrations = files.flatMap((file) => read(nameOfFile(file), join(folder, file), diagnostics));
  throwIfErrors([...diagnostics, ...revived(migrations)]);
  return sortBy(migrations, ({ name }) => name);
}

/** For a deploy, a missing folder is a broken build, not an empty history. */
export function requireMigrations(folder: string): Migration[] {
  if (existsSync(folder)) return readMigrations(folder);
  throw failure({
    code: 'not-found',
    message: `there is no folder of migrations at ${folder}`,
    remedy: 'Run this in the project, or pass --migrations.',
  });
}

/** A file of SQL that is no migration, but is read as one. */
export function readScript(name: string, path: string): Migration {
  const diagnostics: Diagnostic[] = [];
  const [script] = read(name, path, diagnostics);
  if (!script) throw new CommandError(diagnostics);
  return script;
}

export function readUndo(migration: Migration): Migration | undefined {
  const path = undoPath(migration);
  return existsSync(path) ? readScript(migration.name, path) : undefined;
}

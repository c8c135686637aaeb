import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  asError,
  codeOf,
  failure,
  messageOf,
  throwIfErrors,
  type Diagnostic,
} from '../diagnostics/diagnostic.js';
import { digest } from '../sql/names.js';
import { sortBy } from '../support/collections.js';
import { readText } from '../support/files.js';

export interface Migration {
  /** The file's name without `.sql`. */
  readonly name: string;
  readonly path: string;
  /** As UTF-8 with LF line ends, however it was saved. */
  readonly text: string;
  readonly checksum: string;
}

export function migrationOf(name: string, path: string, text: string): Migration {
  return { name, path, text, checksum: digest(text, 64) };
}

export const undoPath = ({ name, path }: Pick<Migration, 'name' | 'path'>): string =>
  join(dirname(path), 'down', `${name}.sql`);

function read(name: string, path: string, diagnostics: Diagnostic[]): Migration[] {
  try {
    return [migrationOf(name, path, readText(path))];
  } catch (error) {
    const isEncoding = codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA';
    diagnostics.push(
      asError({
        code: 'bad-migration',
        message: `cannot read ${path}: ${isEncoding ? 'it is neither UTF-8 nor UTF-16' : messageOf(error)}`,
        remedy: isEncoding ? 'Save it as UTF-8.' : 'Make it a readable file, or move it out of the folder.',
      }),
    );
    return [];
  }
}

/** In the order in which they apply. A project that has no folder yet has none. */
export function readMigrations(folder: string): Migration[] {
  const files = existsSync(folder) ? readdirSync(folder).filter((file) => /^[^.].*\.sql$/is.test(file)) : [];
  const diagnostics: Diagnostic[] = [];
  const migrations = files.flatMap((file) =>
    read(file.slice(0, -4).normalize(), join(folder, file), diagnostics),
  );
  throwIfErrors(diagnostics);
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

export function readUndo(migration: Migration): Migration | undefined {
  const path = undoPath(migration);
  const diagnostics: Diagnostic[] = [];
  const [undo] = existsSync(path) ? read(migration.name, path, diagnostics) : [];
  throwIfErrors(diagnostics);
  return undo;
}

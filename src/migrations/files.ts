import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { QueryResult } from '../database/connection.js';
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
import { namesIn, withLf } from '../support/files.js';
import { replacedBy } from './directives.js';
import { decodeScript, UnknownEncoding, withLineEnds } from './encoding.js';

/** Runs SQL for a migration that is code. An error is shown at `offset` in the migration's text. */
export type Query = (sql: string, offset: number) => Promise<QueryResult>;

/** What is particular to a file that another tool applies. */
export interface Hosted {
  readonly undoPath: string;
  /** Where the undo script is no file of SQL. */
  readonly undoText?: string | undefined;
  /** Further files that its text depends on. */
  readonly imports?: readonly string[];
  /** For code that reads rows as it goes. Its text is then only what it does when it finds none. */
  readonly program?: { readonly isTextWhole: boolean; run(query: Query): Promise<void> } | undefined;
}

export interface Migration {
  /** The file's name without `.sql`. */
  readonly name: string;
  readonly path: string;
  /** With LF line ends, however it was saved. */
  readonly text: string;
  readonly checksum: string;
  /** False for a file that was read in the encoding that it declares. */
  readonly isUnicode?: boolean;
  readonly hosted?: Hosted | undefined;
}

export function migrationOf(name: string, path: string, text: string): Migration {
  return { name, path, text: withLineEnds(text), checksum: digest(withLf(text), 64) };
}

/** The same file with another text, which is then all that it does. */
export function withText({ name, path, hosted }: Migration, text: string): Migration {
  return { ...migrationOf(name, path, text), hosted: hosted && { ...hosted, program: undefined } };
}

export const undoPath = ({ name, path, hosted }: Pick<Migration, 'name' | 'path' | 'hosted'>): string =>
  hosted?.undoPath ?? join(dirname(path), 'down', `${name}.sql`);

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

/** Reports all that cannot be read. */
export function readScripts(files: readonly Pick<Migration, 'name' | 'path'>[]): Migration[] {
  const diagnostics: Diagnostic[] = [];
  const scripts = files.flatMap(({ name, path }) => read(name, path, diagnostics));
  throwIfErrors(diagnostics);
  return scripts;
}

/** In the order in which they apply. A project that has no folder yet has none. */
export function readMigrations(folder: string): Migration[] {
  const files = namesIn(folder).filter(isMigrationFile);
  const migrations = readScripts(files.map((file) => ({ name: nameOfFile(file), path: join(folder, file) })));
  throwIfErrors(revived(migrations));
  return sortBy(migrations, ({ name }) => name);
}

/** For a deploy, a missing folder is a broken build, not an empty history. */
export function requireFolder(folder: string): string {
  if (existsSync(folder)) return folder;
  throw failure({
    code: 'not-found',
    message: `there is no folder of migrations at ${folder}`,
    remedy: 'Run this in the project, or pass --migrations.',
  });
}

export const requireMigrations = (folder: string): Migration[] => readMigrations(requireFolder(folder));

/** A file of SQL that is no migration, but is read as one. */
export function readScript(name: string, path: string): Migration {
  const diagnostics: Diagnostic[] = [];
  const [script] = read(name, path, diagnostics);
  if (!script) throw new CommandError(diagnostics);
  return script;
}

export function readUndo(migration: Migration): Migration | undefined {
  const { name, hosted } = migration;
  const path = undoPath(migration);
  const text =
    path === migration.path ? hosted?.undoText : existsSync(path) ? readScript(name, path).text : undefined;
  return text === undefined ? undefined : withText({ ...migration, path }, text);
}

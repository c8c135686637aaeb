import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { failure, locationAt } from '../diagnostics/diagnostic.js';
import { ignoredFile } from '../diagnostics/ignored.js';
import { isMigrationFile, readScripts, undoPath, type Migration } from '../migrations/files.js';
import { namesIn, readText, type FileChange } from '../support/files.js';
import type { Edits, Written } from './host.js';

/** What the hosts' layouts have in common. */

export type Place = Pick<Migration, 'name' | 'path'> & { readonly undoPath: string };

/** `<name>.sql`, with any undo script in `down/`. */
export function asFile(folder: string, name: string): Place {
  const path = join(folder, `${name}.sql`);
  return { name, path, undoPath: undoPath({ name, path }) };
}

/** `<name>/migration.sql`, with any undo script beside it. */
export function asFolder(folder: string, name: string): Place {
  return { name, path: join(folder, name, 'migration.sql'), undoPath: join(folder, name, 'down.sql') };
}

export const foldersIn = (folder: string): Place[] =>
  namesIn(folder)
    .map((name) => asFolder(folder, name))
    .filter(({ path }) => existsSync(path));

export function readPlaces(places: readonly Place[]): Migration[] {
  return readScripts(places).map((script, i) => ({
    ...script,
    hosted: { undoPath: places[i]?.undoPath ?? '' },
  }));
}

/** Writes the edits as files of SQL. `places` are those of the added ones, and `dress` puts a text into the host's format. */
export function writeSql(
  { added, amended }: Edits,
  places: readonly Place[],
  dress: (text: string, path: string) => string = (text) => text,
): Written {
  const changes = [
    ...amended.flatMap(({ migration: { path, text }, undo }): FileChange[] => [
      ...(undo ? [{ path: undo.path, content: undo.text }] : []),
      { path, content: dress(text, path) },
    ]),
    ...places.flatMap(({ path, undoPath }, i): FileChange[] => {
      const { text = '', undo } = added[i] ?? {};
      return [
        ...(undo === undefined ? [] : [{ path: undoPath, content: undo }]),
        { path, content: dress(text, path) },
      ];
    }),
  ];
  return { changes, paths: places.map(({ path }) => path) };
}

/** Files of SQL in the folder that are none of the migrations. */
export function looseFiles(
  folder: string,
  migrations: readonly Migration[],
  reason: string,
  remedy: string,
): Diagnostic[] {
  const known = new Set(migrations.map(({ path }) => path));
  return namesIn(folder)
    .filter((name) => isMigrationFile(name) && !known.has(join(folder, name)))
    .map((name) => ignoredFile(join(folder, name), reason, remedy));
}

const EXTENSIONS = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json'];

/** The files that exist, of those with these names and a usual extension. */
export const configsNamed = (root: string, ...stems: string[]): string[] =>
  stems
    .flatMap((stem) => EXTENSIONS.map((extension) => join(root, `${stem}.${extension}`)))
    .filter((path) => existsSync(path));

/** A config's text, with its comments blanked. It is never run: that would need secrets, and may connect. */
export function configText(file: string | undefined): string {
  return (file === undefined ? '' : readText(file)).replace(
    /(["'`])(?:\\.|(?!\1).)*\1|\/\/.*|\/\*[^]*?\*\//g,
    (found, quote?: string) => (quote ? found : found.replace(/./g, ' ')),
  );
}

const STRING = String.raw`(?:"[^"]*"|'[^']*'|\x60[^\x60$]*\x60)`;
const PATH = new RegExp(
  String.raw`^(?:${STRING}|(?:\w+\.)?(?:join|resolve)\(\s*(?:(?:__dirname|import\.meta\.dirname)\s*,\s*)?(?:${STRING}\s*,?\s*)+\))(?=\s*[,}])`,
);

/** The path that a config gives after `key`, from `base`. Nothing if it has no such key. */
export function pathIn(file: string | undefined, key: RegExp, base: string): string | undefined {
  const text = configText(file);
  const found = new RegExp(`${key.source}["']?\\s*(?::\\s*|(?=[,}]))`).exec(text);
  if (!found || file === undefined) return undefined;
  const start = found.index + found[0].length;
  const parts = PATH.exec(text.slice(start))?.[0].match(new RegExp(STRING, 'g'));
  if (parts) return resolve(base, ...parts.map((part) => part.slice(1, -1)));
  throw failure({
    code: 'bad-config',
    message: 'this path is computed, so the folder of migrations is not known',
    location: locationAt(file, readText(file), start),
    remedy: 'Name the folder in routines.config.ts, as "migrations".',
  });
}

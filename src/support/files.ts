import { randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { compare } from './collections.js';

/** Decodes UTF-8 or UTF-16 text, without its byte order mark. Throws on other encodings. */
export function decodeUnicode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const encoding = isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

export const withLf = (text: string): string => text.replaceAll('\r\n', '\n');

export const readText = (path: string): string => withLf(decodeUnicode(readFileSync(path)));

/** What is directly in a folder, if that exists. */
export const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);

/** The files under a folder, sorted, leaving out hidden ones and node_modules. */
export function listFiles(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((a, b) => compare(a.name, b.name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      // A link to source that leads nowhere throws: what it stood for would otherwise count as deleted.
      if (entry.isSymbolicLink() && !/^[^.]*$|\.(?:[cm]?ts|sql)$/.test(entry.name) && !existsSync(path))
        return [];
      return (entry.isSymbolicLink() ? statSync(path) : entry).isDirectory() ? listFiles(path) : [path];
    });
}

/** The folder itself, then each of its parents. */
export function* ancestors(folder: string): Generator<string> {
  yield folder;
  if (dirname(folder) !== folder) yield* ancestors(dirname(folder));
}

/** The path in the folder, or in the first above it that has it. */
export const nearest = (folder: string, path: string): string | undefined =>
  [...ancestors(folder)].map((each) => join(each, path)).find((each) => existsSync(each));

/** What a file should hold; nothing to delete it. */
export interface FileChange {
  readonly path: string;
  readonly content: string | Uint8Array | undefined;
}

/** Writes every file beside its place first, so that a full disk or a read-only folder changes nothing. */
export function applyChanges(changes: readonly FileChange[]): void {
  const staged = new Map<string, string>();
  const newFolders: string[] = [];
  try {
    for (const { path, content } of changes) {
      if (content === undefined) continue;
      // Throws now if the place is taken by a folder.
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) readFileSync(path);
      const created = mkdirSync(dirname(path), { recursive: true });
      if (created) newFolders.push(created);
      const temporary = join(dirname(path), `.${randomUUID()}.tmp`);
      staged.set(temporary, path);
      writeFileSync(temporary, content);
    }
  } catch (error) {
    for (const path of [...staged.keys(), ...newFolders]) rmSync(path, { recursive: true, force: true });
    throw error;
  }
  for (const [temporary, path] of staged) renameSync(temporary, path);
  for (const { path } of changes.filter(({ content }) => content === undefined)) {
    rmSync(path, { force: true });
    // To Prisma, an empty folder is a migration that has lost its file.
    if (namesIn(dirname(path)).length === 0) rmSync(dirname(path), { recursive: true, force: true });
  }
}

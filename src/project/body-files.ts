import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Refusal } from '../dsl/origin.js';
import { isText } from '../dsl/rules.js';
import type { Site } from '../dsl/site.js';
import { SourceText } from '../dsl/source-text.js';
import type { Modules } from './modules.js';

/** What `sql.file` and its kin name. */
export function readBodyFile(modules: Modules, path: unknown, site: Site): SourceText {
  const refusal = (message: string, remedy: string): Refusal =>
    new Refusal({ code: 'bad-declaration', origin: { site }, message, remedy });
  if (!isText(path) || path === '')
    throw refusal('.file() takes a path', "Write, for one: plpgsql.file('./report.sql')");
  const file = resolve(dirname(site.file.startsWith('file:') ? fileURLToPath(site.file) : site.file), path);
  // It counts even if it is missing, so that a watcher sees it come.
  modules.files.add(file);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw refusal(`there is no file at ${file}`, 'Correct the path, which is relative to this file.');
  const text = modules.text(file);
  if (!isUtf8(readFileSync(file)) || text.includes('\0'))
    throw refusal(`${path} is not UTF-8`, 'Save it as UTF-8.');
  const offset = text.startsWith('\ufeff') ? 1 : 0;
  return SourceText.verbatim(text.slice(offset), { site, file, offset });
}

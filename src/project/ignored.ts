import { existsSync, readFileSync } from 'node:fs';
import { basename, sep } from 'node:path';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { ignoredFile } from '../diagnostics/ignored.js';
import { listFiles } from '../support/files.js';
import { configsIn, type Settings } from './config.js';
import type { Exports, Modules } from './modules.js';

/** What lies among the declarations, looks like one, and is not read. */

const CREATES =
  /\bcreate\s+(?:or\s+replace\s+)?(?:(?:constraint|materialized)\s+)?(?:function|procedure|view|trigger|type)\s/i;
const IMPORTS_DSL = /['"]pg-routines['"]/;

/** The files that could be meant as declarations, but are not run as such. */
export function bystanders({ routines, migrations, generated, configFile }: Settings): string[] {
  return listFiles(routines).filter(
    (file) =>
      /\.(?:(?:p|pg|plpg)?sql|[cm]?js|[jt]sx|TS|Ts)$/.test(file.replace(/SQL$/, 'sql')) &&
      !/\.(?:test|spec)\.\w+$/.test(file) &&
      ![generated, migrations].some((folder) => file.startsWith(folder + sep)) &&
      file !== configFile,
  );
}

function unread(file: string, modules: Modules): Diagnostic[] {
  const text = readFileSync(file, 'latin1').replaceAll('\0', '');
  const isUsed = [...modules.files].some((user) => modules.text(user).includes(basename(file)));
  if (isUsed || modules.files.has(file)) return [];
  if (/sql$/i.test(file)) {
    const remedy =
      'Declare what it creates in a .ts file; or, to leave that unmanaged, move it into a migration.';
    return CREATES.test(text) ? [ignoredFile(file, 'SQL files are not declarations', remedy)] : [];
  }
  const isCompiled = /js$/.test(file) && existsSync(file.replace(/js$/, 'ts'));
  return IMPORTS_DSL.test(text) && !isCompiled
    ? [
        ignoredFile(
          file,
          'declarations are read only from .ts, .mts and .cts files',
          'Give it one of those endings.',
        ),
      ]
    : [];
}

const isPromise = (value: unknown): boolean => Object.prototype.toString.call(value) === '[object Promise]';

function unawaited(file: string, exports: Exports): Diagnostic[] {
  return Object.entries(exports)
    .filter(([, value]) => [value].flat().some(isPromise))
    .map(([name]) => ({
      ...ignoredFile(file, '', 'Put `await` before it, with Promise.all round a list.'),
      code: 'not-exported',
      message: `the export "${name}" is a promise, so any declarations in it do not count`,
    }));
}

export function projectWarnings(
  settings: Settings,
  modules: Modules,
  loaded: ReadonlyMap<string, Exports>,
): Diagnostic[] {
  const [first, ...otherConfigs] = configsIn(settings.root);
  return [
    ...(first === settings.configFile ? otherConfigs : [])
      .filter((file) => !existsSync(file.replace(/js$/, 'ts')) || !file.endsWith('js'))
      .map((file) => ignoredFile(file, `${basename(first ?? '')} is the config`, 'Delete one of the two.')),
    ...bystanders(settings).flatMap((file) => unread(file, modules)),
    ...[...loaded].flatMap(([file, exports]) => unawaited(file, exports)),
  ];
}

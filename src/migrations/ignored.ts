import { statSync } from 'node:fs';
import { join } from 'node:path';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { ignoredFile } from '../diagnostics/ignored.js';
import { listFiles, namesIn } from '../support/files.js';
import { declaredEncodings } from './encoding.js';
import { isMigrationFile, nameOfFile, type Migration } from './files.js';
import { SQUASHED_FOLDER } from './squashed.js';

/** What lies among the migrations, and will not do what its author expects. */

const RUNNABLE = /\.(?:[cm]?[jt]sx?|(?:p|pg|plpg)?sql|ddl)(?:\.(?:txt|gz))?$/i;
const OTHER_TOOLS_UNDO = /^--\s*(?:migrate:down|\+(?:goose|migrate) down|down migration)\b/im;

function strangers(folder: string): Diagnostic[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    if (
      name.startsWith('.') ||
      isMigrationFile(name) ||
      ['down', 'superseded', SQUASHED_FOLDER].includes(name)
    )
      return [];
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      return listFiles(path).some((file) => RUNNABLE.test(file))
        ? ignoredFile(
            path,
            'migrations are not looked for in folders',
            'Move its SQL up, as <prefix>_<words>.sql; or move the folder out.',
          )
        : [];
    }
    return RUNNABLE.test(name)
      ? ignoredFile(
          path,
          'only .sql files are migrations',
          'Write it as a .sql file, or move it out of the folder.',
        )
      : [];
  });
}

function strayUndoScripts(folder: string, migrations: readonly Migration[]): Diagnostic[] {
  const wanted = new Set(migrations.map(({ name }) => name));
  const down = join(folder, 'down');
  return listFiles(down)
    .filter((path) => RUNNABLE.test(path))
    .filter((path) => !path.endsWith('.sql') || !wanted.has(nameOfFile(path.slice(down.length + 1))))
    .map((path) =>
      ignoredFile(
        path,
        'no migration has its name',
        'Give it the name of the migration that it undoes, or delete it.',
      ),
    );
}

function misleading({ name, path, text, isUnicode }: Migration): Diagnostic[] {
  const warning = (offset: number, message: string, remedy: string): Diagnostic => ({
    severity: 'warning',
    code: 'suspect-migration',
    message,
    location: locationAt(path, text, offset),
    remedy,
  });
  const undo = /\.down$/i.test(name) ? 0 : text.search(OTHER_TOOLS_UNDO);
  const [declared] = isUnicode ? declaredEncodings(text) : [];
  return [
    ...(undo < 0
      ? []
      : [
          warning(
            undo,
            "this looks like another tool's undo script, but it runs with the migrations",
            'Move it to down/, under the name of the migration that it undoes.',
          ),
        ]),
    ...(declared !== undefined && /[^\0-\x7f]/.test(text)
      ? [
          warning(
            text.search(/client_encoding|names/i),
            `the file says that it is in ${declared}, but it is Unicode and is read as that`,
            'Delete the line, unless the file is applied already.',
          ),
        ]
      : []),
  ];
}

export function strays(folder: string, migrations: readonly Migration[]): Diagnostic[] {
  return [...strangers(folder), ...strayUndoScripts(folder, migrations), ...migrations.flatMap(misleading)];
}

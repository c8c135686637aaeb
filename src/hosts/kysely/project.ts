import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { namesIn } from '../../support/files.js';
import { configsNamed, configText } from '../files.js';

/** Kysely has no fixed layout, so a project's is told from the text of its files. */

export const configIn = (root: string): string | undefined =>
  configsNamed(root, '.config/kysely.config', 'kysely.config', '.config/kysely')[0];

export const modulesIn = (folder: string): string[] =>
  namesIn(folder).filter((file) => /^[^.].*(?<!\.d)\.[cm]?[jt]s$/.test(file));

const holding = (folder: string, pattern: RegExp): string[] =>
  modulesIn(folder)
    .map((file) => join(folder, file))
    .filter((path) => pattern.test(readFileSync(path, 'latin1')));

const migratorsFor = (root: string, folder: string): string[] =>
  [...new Set([dirname(folder), root, join(root, 'scripts'), join(root, 'src')])].flatMap((each) =>
    holding(each, /\bnew Migrator\(/),
  );

/** Where people put them who call the Migrator themselves. */
export const usualFolderIn = (root: string): string | undefined =>
  ['.', 'src', 'db', 'src/db', 'database', 'src/database']
    .map((parent) => join(root, parent, 'migrations'))
    .find(
      (folder) =>
        holding(folder, migratorsFor(root, folder).length > 0 ? /\bup\b/ : /["']kysely["']/).length > 0,
    );

/** The files that run the migrations, and those that they import. */
export function runnersOf(root: string, folder: string): string[] {
  const config = configIn(root);
  const files = new Set(config === undefined ? migratorsFor(root, folder) : [config]);
  for (const file of files) {
    for (const [, path = ''] of configText(file).matchAll(
      /(?:from|import\(|require\()\s*["'](\.[^"']*?)(?:\.[cm]?[jt]s)?["']/g,
    ))
      for (const imported of configsNamed(resolve(dirname(file), path), `../${basename(path)}`, 'index'))
        files.add(imported);
  }
  return [...files];
}

/** With the plugin, `createTable('userAccount')` makes `user_account`. Nothing if the Kysely that runs them cannot be found. */
export function usesCamelCase(root: string, folder: string): boolean | undefined {
  const text = runnersOf(root, folder).map(configText).join('\n');
  return (
    /\bnew CamelCasePlugin\b/.test(text) || (/\bnew Kysely\b|\bdialect\b/.test(text) ? false : undefined)
  );
}

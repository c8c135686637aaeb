import { join, relative } from 'node:path';
import { fileHeader } from '../migrations/directives.js';
import { readMigrations } from '../migrations/files.js';
import { nextName, requireSlug } from '../migrations/naming.js';
import type { ProjectOptions } from '../project/config.js';
import { applyChanges } from '../support/files.js';
import { inProject } from './run.js';

export interface NewOptions extends ProjectOptions {
  /** The words in its file name. */
  readonly name: string;
}

/**
 * Writes an empty migration for hand-written SQL, which sorts after all the others.
 *
 * @example
 * const { file } = await newMigration({ name: 'add invoices' });
 */
export function newMigration(options: NewOptions): Promise<{ readonly file: string }> {
  return inProject(options, ({ migrations, cwd }) => {
    const name = nextName(readMigrations(migrations).at(-1)?.name, requireSlug(options.name), new Date());
    const path = join(migrations, `${name}.sql`);
    applyChanges([{ path, content: `${fileHeader([])}\n` }]);
    return Promise.resolve({ file: relative(cwd, path) });
  });
}

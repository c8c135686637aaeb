import { relative } from 'node:path';
import { readHistory, writeHistory } from '../hosts/index.js';
import { fileHeader } from '../migrations/directives.js';
import { requireSlug } from '../migrations/naming.js';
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
  return inProject(options, async (settings) => {
    const added = [{ words: requireSlug(options.name), text: `${fileHeader([])}\n` }];
    const { changes, paths } = await writeHistory(settings, await readHistory(settings), {
      added,
      amended: [],
      removed: [],
    });
    applyChanges(changes);
    return { file: relative(settings.cwd, paths.join()) };
  });
}

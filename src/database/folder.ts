import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { failure, messageOf } from '../diagnostics/diagnostic.js';
import { takeLock } from '../support/lock.js';
import { Embedded } from './embedded.js';

/** An embedded database in a folder. Two processes in one folder would corrupt it, so it is locked. */

const PATIENCE_MS = 60_000;

export const holdsDatabase = (folder: string): boolean => existsSync(join(folder, 'PG_VERSION'));

/** The database is made beside its place, so that a kill leaves no half of one. */
async function createDatabase(folder: string): Promise<void> {
  if (existsSync(folder) && readdirSync(folder).length > 0) throw new Error('the folder holds other files');
  const draft = mkdtempSync(`${folder}.new-`);
  await (await Embedded.start({ folder: draft, extensions: [] })).close();
  rmSync(folder, { recursive: true, force: true });
  renameSync(draft, folder);
}

export async function openFolder(
  folder: string,
  extensions: readonly string[],
  shouldEmpty = false,
): Promise<{ embedded: Embedded; close(): Promise<void> }> {
  const unlock = await takeLock(`${folder}.lock`, PATIENCE_MS);
  if (!unlock)
    throw failure({
      code: 'connection-failed',
      message: `${folder} is in use by another process`,
      remedy: `Stop it. Its ID is in ${folder}.lock.`,
    });
  try {
    if (shouldEmpty) rmSync(folder, { recursive: true, force: true });
    if (!holdsDatabase(folder)) await createDatabase(folder);
    const embedded = await Embedded.start({ folder, extensions });
    return { embedded, close: () => embedded.close().finally(unlock) };
  } catch (error) {
    unlock();
    throw failure({
      code: 'connection-failed',
      message: `cannot open a database in ${folder}: ${messageOf(error)}`,
      remedy: 'Name a folder that is new, empty, or made by PGlite.',
    });
  }
}

import { readFileSync } from 'node:fs';
import { HOST_NAMES, type HostName } from '../dsl/config.js';
import type { Settings } from '../project/config.js';
import { listFiles } from '../support/files.js';
import { HOSTS } from './index.js';

function folderOf(name: HostName, root: string): string | undefined {
  try {
    return HOSTS[name].folderIn(root);
  } catch {
    // The config will say that the path is computed, once it names this host.
    return undefined;
  }
}

const scriptsIn = (folder: string | undefined): string[] =>
  folder === undefined ? [] : listFiles(folder).filter((path) => /\.(?:sql|[cm]?[jt]s)$/.test(path));

/** A project may have several tools, as Drizzle on Supabase. The host is the one that has migrations. */
export function recogniseHost(root: string): HostName | undefined {
  const used = HOST_NAMES.filter((name) => HOSTS[name].isUsedIn(root));
  return used.find((name) => scriptsIn(folderOf(name, root)).length > 0) ?? used[0];
}

/** For a project that has another tool, and neither names it nor keeps tables in migrations of ours. */
export function hostHint({ host, root, migrations }: Settings): string | undefined {
  const found = host ? undefined : recogniseHost(root);
  if (found === undefined) return undefined;
  const isHandWritten = (path: string): boolean =>
    !/^-- routines:generated |[\\/]down[\\/]/m.test(`${path}\n${readFileSync(path, 'latin1')}`);
  return migrations !== folderOf(found, root) && scriptsIn(migrations).some(isHandWritten)
    ? undefined
    : `This looks like a ${HOSTS[found].title} project. To read its migrations and write ours among them, set host: '${found}' in routines.config.ts.`;
}

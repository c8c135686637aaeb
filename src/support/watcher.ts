import { existsSync, readdirSync, watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';

/** An editor's save is often several events. */
const QUIET_MS = 15;

function withSubfolders(folder: string): string[] {
  const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return [
    folder,
    ...entries
      .filter((entry) => entry.isDirectory() && !/^\.|^node_modules$/.test(entry.name))
      .flatMap(({ name }) => withSubfolders(join(folder, name))),
  ];
}

/** Watches folders, not files: many editors save by renaming a new file over the old. */
export class Watcher {
  private watchers: FSWatcher[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Replaces what is watched: `trees` with all that is in them, and `folders` for their own sources and for new trees. */
  watch(trees: readonly string[], folders: readonly string[]): void {
    const previous = this.watchers;
    const inTrees = new Set(trees.flatMap(withSubfolders));
    this.watchers = [...new Set([...inTrees, ...folders])].flatMap((folder) => {
      const matters = (name: string): boolean =>
        /^[^.].*\.(?:[cm]?[jt]s|json|sql)$/i.test(name) ||
        inTrees.has(join(folder, name)) ||
        (inTrees.has(folder) && !name.includes('.'));
      try {
        return watch(folder, (_, name) => matters(name ?? '') && this.schedule()).on('error', () =>
          this.schedule(),
        );
      } catch {
        // It is not there now; the folder above will tell when it is.
        return [];
      }
    });
    for (const watcher of previous) watcher.close();
  }

  close(): void {
    clearTimeout(this.timer);
    for (const watcher of this.watchers.splice(0)) watcher.close();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.onChange, QUIET_MS);
  }
}

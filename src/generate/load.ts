import { Cache } from '../database/cache.js';
import type { Shadow } from '../database/shadow.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import { readMigrations } from '../migrations/files.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import type { Settings } from '../project/config.js';
import type { Workspace } from '../pipeline/workspace.js';

/** Loads the declarations while the shadow opens on its own thread. */
export async function workspaceOn(
  opening: Promise<Shadow>,
  settings: Settings,
  progress: Workspace['progress'],
  onLoaded?: (files: ReadonlySet<string>) => void,
): Promise<Workspace> {
  progress('loading declarations');
  const { loadProject } = await import('../project/declarations.js');
  const project = await loadProject(settings);
  onLoaded?.(project.modules.files);
  // Without one of its files, every use of what that declares would look like a mistake.
  if (project.isPartial) throw new CommandError(project.diagnostics);
  progress('starting the shadow database');
  return { project, shadow: await opening, cache: new Cache(settings.root), progress };
}

/** `load` imports the code that `work` needs. Like the declarations, it loads while the shadow opens. */
export async function withWorkspace<Code, T>(
  settings: Settings,
  progress: Workspace['progress'],
  load: () => Promise<Code>,
  work: (workspace: Workspace, migrations: ParsedMigration[], code: Code) => Promise<T>,
): Promise<T> {
  const files = readMigrations(settings.migrations);
  const { withShadow } = await import('../database/open-shadow.js');
  return withShadow(settings, files, async (opening) => {
    const migrations = parseMigrations(files);
    const code = await load();
    return work(await workspaceOn(opening, settings, progress), migrations, code);
  });
}

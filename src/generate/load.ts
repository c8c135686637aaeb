import type { Shadow } from '../database/shadow.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import { readHistory } from '../hosts/index.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import type { Settings } from '../project/config.js';
import type { Project } from '../project/declarations.js';
import type { Progress } from '../support/progress.js';

/** What the stages start from. */
export interface Loaded {
  readonly project: Project;
  readonly shadow: Shadow;
  readonly files: readonly ParsedMigration[];
}

/** `onLoaded` is given the files that were read, even if one of them failed. */
export async function loadDeclarations(
  settings: Settings,
  onLoaded?: (files: ReadonlySet<string>) => void,
  unsaved?: ReadonlyMap<string, string>,
): Promise<Project> {
  const { loadProject } = await import('../project/declarations.js');
  const project = await loadProject(settings, unsaved);
  onLoaded?.(project.modules.files);
  // Without one of its files, every use of what that declares would look like a mistake.
  if (project.isPartial) throw new CommandError(project.diagnostics);
  return project;
}

/** The declarations, and the code that `load` imports for `work`, load while the shadow opens on its own thread. */
export async function withLoaded<Code, T>(
  settings: Settings,
  progress: Progress,
  load: () => Promise<Code>,
  work: (loaded: Loaded, code: Code) => Promise<T>,
): Promise<T> {
  const migrations = await readHistory(settings);
  const { withShadow } = await import('../migrations/shadow.js');
  return withShadow(settings, migrations, async (opening) => {
    const files = parseMigrations(migrations);
    const code = await load();
    progress('loading declarations');
    const project = await loadDeclarations(settings);
    progress('starting the shadow database');
    return work({ project, shadow: await opening, files }, code);
  });
}

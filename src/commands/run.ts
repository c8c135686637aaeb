import { resolve } from 'node:path';
import { CommandError, failure, isError, messageOf } from '../diagnostics/diagnostic.js';
import { loadSettings } from '../hosts/index.js';
import { hostHint } from '../hosts/recognise.js';
import type { ProjectOptions, Settings } from '../project/config.js';

export interface ProgressOptions {
  /** Told what a long command is doing. */
  readonly onProgress?: ((activity: string) => void) | undefined;
}

export interface DatabaseOptions extends ProjectOptions {
  /** In place of the config's or the environment's. */
  readonly url?: string | undefined;
  /** The folder of migrations, in place of the config's. */
  readonly migrations?: string | undefined;
}

/** A folder that cannot be read or written is the user's to put right, and needs no stack trace. */
export async function explainingFiles<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const { syscall, path } = Object(error) as NodeJS.ErrnoException;
    if (syscall === undefined || (path === undefined && !['read', 'write'].includes(syscall))) throw error;
    throw failure({
      code: 'file-system',
      message: messageOf(error),
      remedy: 'Check the path, its permissions and the free space. Nothing was written.',
    });
  }
}

/** Someone who has skipped `init` gets errors about tables that are plainly there. */
function withHostHint(error: unknown, settings: Settings): unknown {
  const hint = error instanceof CommandError && hostHint(settings);
  if (!hint) return error;
  const first = error.diagnostics.find(isError);
  return new CommandError(
    error.diagnostics.map((each) => (each === first ? { ...each, remedy: `${hint}\n${each.remedy}` } : each)),
    error.report,
  );
}

/** What every command begins with. */
export function inProject<T>(
  options: ProjectOptions & Pick<DatabaseOptions, 'migrations'>,
  work: (settings: Settings) => Promise<T>,
): Promise<T> {
  return explainingFiles(async () => {
    const settings = await loadSettings(options);
    const migrations = resolve(settings.cwd, options.migrations ?? settings.migrations);
    try {
      return await work({ ...settings, migrations });
    } catch (error) {
      throw withHostHint(error, settings);
    }
  });
}

export function checkWhole(options: Readonly<Record<string, number | undefined>>, least = 0): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || (Number.isInteger(value) && value >= least && value < 2 ** 31)) continue;
    throw failure({
      code: 'bad-usage',
      message: `${name} must be a whole number, ${least} or more`,
      remedy: 'Times are in milliseconds.',
    });
  }
}

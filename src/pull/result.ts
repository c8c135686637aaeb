import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Target } from '../database/target.js';
import { asError, CommandError, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { FileChange } from '../support/files.js';
import type { Remark } from './remarks.js';

export interface PullRequest {
  /** A database, or the path of a dump. */
  readonly from: Target | string;
  readonly schemas: readonly string[];
}

/** What `pull` has found, and would write. */
export interface Pulled {
  readonly changes: readonly FileChange[];
  readonly adopted: readonly string[];
  readonly unowned: readonly Remark[];
  readonly broken: readonly Remark[];
  readonly warnings: readonly Diagnostic[];
  /** What to run next, if there is no baseline to record. */
  readonly next?: string;
}

export function refuseToOverwrite(files: readonly FileChange[]): void {
  throwIfErrors(
    files
      .filter(({ path }) => existsSync(path))
      .map(({ path }) =>
        asError({
          code: 'file-exists',
          message: `${path} would be overwritten`,
          remedy: 'Move it away, and pull again.',
        }),
      ),
  );
}

/** All that `pull` writes is tried first in a folder of its own, which stays if an error points into it. */
export async function withStaging<T>(work: (staging: string) => Promise<T>, advice = ''): Promise<T> {
  const staging = realpathSync(mkdtempSync(join(tmpdir(), 'pg-routines-pull-')));
  let isNeeded = false;
  try {
    return await work(staging);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    const isStaged = ({ location }: Diagnostic): boolean => location?.file.startsWith(staging) === true;
    isNeeded = error.diagnostics.some(isStaged);
    const remedy = `Nothing was written to the project; what was tried is in ${staging}. ${advice}`.trimEnd();
    throw new CommandError(error.diagnostics.map((each) => (isStaged(each) ? { ...each, remedy } : each)));
  } finally {
    if (!isNeeded) rmSync(staging, { recursive: true, force: true });
  }
}

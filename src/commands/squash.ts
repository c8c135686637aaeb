import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { failure } from '../diagnostics/diagnostic.js';
import { count } from '../diagnostics/words.js';
import { StatementFailure } from '../migrations/execute.js';
import { migrationOf, requireMigrations, undoPath, type Migration } from '../migrations/files.js';
import { takenNames } from '../migrations/naming.js';
import { ownershipAfter } from '../migrations/ownership.js';
import { parseMigration, parseMigrations } from '../migrations/parse.js';
import { replayOne } from '../migrations/replay.js';
import { SQUASHED_FOLDER } from '../migrations/squashed.js';
import type { ProjectOptions } from '../project/config.js';
import { oneLine } from '../sql/quote.js';
import { applyChanges, type FileChange } from '../support/files.js';
import { refuseUnderHost } from './hosted.js';
import { inProject, type ProgressOptions } from './run.js';

export interface SquashResult {
  /** Paths are relative to `cwd`. */
  readonly file: string;
  /** The names of the migrations that it replaces, and the folder that they are in now. */
  readonly replaced: readonly string[];
  readonly folder: string;
}

/** It takes the first file's prefix, so that a migration from another branch still sorts after it. */
function baselineName(migrations: readonly Migration[]): string {
  const taken = new Set(takenNames(migrations));
  const base = `${migrations[0]?.name.split('_')[0] ?? ''}_squashed`;
  let name = base;
  for (let n = 2; taken.has(name); n++) name = `${base}_${n}`;
  return name;
}

function movesTo(folder: string, migrations: readonly Migration[]): FileChange[] {
  return migrations
    .flatMap((migration) =>
      [migration.path, undoPath(migration)].map(
        (path) => [path, join(folder, relative(dirname(migration.path), path))] as const,
      ),
    )
    .filter(([from]) => existsSync(from))
    .flatMap(([from, to]) => [
      { path: to, content: readFileSync(from) },
      { path: from, content: undefined },
    ]);
}

/**
 * Replaces all migrations by one baseline that builds the same database, and moves them aside.
 *
 * @example
 * const { file } = await squash();
 */
export function squash(options: ProjectOptions & ProgressOptions = {}): Promise<SquashResult> {
  return inProject(options, async (settings) => {
    refuseUnderHost(
      settings,
      ({ title }) =>
        `Make a baseline in ${title}'s own way, with the declared objects in it. \`routines generate\` then adopts them again.`,
    );
    const migrations = parseMigrations(requireMigrations(settings.migrations));
    if (migrations.length < 2)
      throw failure({
        code: 'not-found',
        message: `there is nothing to squash in ${count(migrations.length, 'migration')}`,
        remedy: 'Leave it as it is.',
      });
    const [conflict] = ownershipAfter(migrations).conflicts;
    if (conflict)
      throw failure({
        code: 'branch-conflict',
        message: `${conflict.first} and ${conflict.second} both change ${conflict.key}`,
        remedy: 'Run `routines generate` first.',
      });
    const { onlyExtensionsOf, withShadow } = await import('../migrations/shadow.js');
    const { squashed } = await import('../history/squash/index.js');
    const { firstDifference, readBuilt } = await import('../history/squash/compare.js');

    options.onProgress?.('replaying migrations');
    const { text, built } = await withShadow(settings, onlyExtensionsOf(migrations), async (opening) => {
      const shadow = await opening;
      return { text: await squashed(shadow, migrations), built: await readBuilt(shadow.connection) };
    });

    options.onProgress?.('proving the baseline');
    const name = baselineName(migrations);
    const path = join(settings.migrations, `${name}.sql`);
    const problem = await withShadow(settings, onlyExtensionsOf(migrations), async (opening) => {
      const shadow = await opening;
      try {
        await replayOne(shadow, parseMigration(migrationOf(name, path, text)));
      } catch (error) {
        if (error instanceof StatementFailure)
          return `${error.message}, in: ${oneLine(error.statement.text.slice(0, 200))}`;
        throw error;
      }
      const differing = firstDifference(built, await readBuilt(shadow.connection));
      return differing && `${differing} would differ`;
    });
    if (problem)
      throw failure({
        code: 'unproved-plan',
        message: `a baseline would not build what the migrations do: ${problem}`,
        remedy: 'Keep the migrations as they are. Nothing was changed.',
      });

    const folder = join(settings.migrations, SQUASHED_FOLDER, name);
    applyChanges([{ path, content: text }, ...movesTo(folder, migrations)]);
    return {
      file: relative(settings.cwd, path),
      replaced: migrations.map((each) => each.name),
      folder: relative(settings.cwd, folder),
    };
  });
}

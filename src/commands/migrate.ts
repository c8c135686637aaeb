import { findTarget, type Target } from '../database/target.js';
import { CommandError, failure, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import { migrationWarnings } from '../hosts/index.js';
import { requireMigrations, type Migration } from '../migrations/files.js';
import { parseMigrations } from '../migrations/parse.js';
import { markApplied } from '../migrations/repairs.js';
import { runMigrations } from '../migrations/runner.js';
import { targetMismatches } from '../migrations/target.js';
import type { Settings } from '../project/config.js';
import { checkLimits, deploying, type DeployOptions } from './deploying.js';
import { refuseUnderHost } from './hosted.js';
import { checkWhole, inProject, type DatabaseOptions } from './run.js';

export interface MigrateOptions extends Omit<DatabaseOptions, 'url'>, DeployOptions {
  /** One database, or several: shards or tenants. */
  readonly url?: string | readonly string[] | undefined;
  /** How many databases to migrate at once; 4 unless set. */
  readonly concurrency?: number | undefined;
  /** Applies a file that sorts before applied ones even if both change one object. */
  readonly allowOutOfOrder?: boolean | undefined;
  /** Runs nothing, but records as applied the files up to the one that `pull` wrote, or up to the one named. */
  readonly baseline?: boolean | string | undefined;
}

export interface DatabaseResult {
  /** Its URL, without the password. */
  readonly database: string;
  /** What this run applied, or with `dryRun` would apply. */
  readonly applied: readonly string[];
  /** What a later release has applied. */
  readonly ahead: readonly string[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface MigrateResult {
  readonly databases: readonly DatabaseResult[];
  /** About what lies among the migrations and is not one, and about a database that contradicts the config's `target`. */
  readonly warnings: readonly Diagnostic[];
}

function upToBaseline(migrations: readonly Migration[], choice: true | string): Migration[] {
  const names = migrations.map(({ name }) => name);
  const last =
    choice === true
      ? parseMigrations(migrations).findLastIndex(({ isBaseline }) => isBaseline)
      : names.indexOf(choice.replace(/\.sql$/, ''));
  if (last >= 0) return migrations.slice(0, last + 1);
  const message =
    choice === true ? 'no migration is marked as a baseline' : `there is no migration called ${choice}`;
  throw failure({
    code: 'not-found',
    message,
    remedy:
      suggest(String(choice), names) ??
      'Name the last migration that the database already has: --baseline NAME.',
  });
}

async function migrateOne(
  target: Target,
  settings: Settings,
  migrations: readonly Migration[],
  options: MigrateOptions,
  warnings: Diagnostic[],
): Promise<DatabaseResult> {
  const { baseline, dryRun = false } = options;
  const done: string[] = [];
  const onEvent: DeployOptions['onEvent'] = (event) => {
    if (event.kind === 'applied') done.push(event.name);
    options.onEvent?.(event);
  };
  try {
    const result = await deploying(target, migrations, { ...options, onEvent }, async (deploy) => {
      const mismatches = await targetMismatches(deploy.database, settings, migrations);
      throwIfErrors(mismatches);
      warnings.push(...mismatches);
      return baseline
        ? { applied: await markApplied(deploy, upToBaseline(migrations, baseline), dryRun), ahead: [] }
        : runMigrations(deploy, migrations, options);
    });
    return { database: target.label, ...result, diagnostics: [] };
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    return { database: target.label, applied: done, ahead: [], diagnostics: error.diagnostics };
  }
}

/**
 * Applies pending migrations. A database that fails does not stop the others; the error's `report` then has
 * the result for each.
 *
 * @example
 * await migrate({ url: process.env.DATABASE_URL, lockTimeout: 500 });
 */
export function migrate(options: MigrateOptions = {}): Promise<MigrateResult> {
  return inProject(options, async (settings) => {
    refuseUnderHost(settings, ({ advice }) => `Run \`${advice.deploy}\`, which applies ours with its own.`);
    const { concurrency = 4 } = options;
    checkLimits(options);
    checkWhole({ 'the concurrency': concurrency }, 1);
    const urls = options.url === undefined ? [undefined] : [...new Set([options.url].flat())];
    const targets = urls.map((url) => findTarget(url, settings));
    const migrations = requireMigrations(settings.migrations);
    const [ignored, mismatches]: [Diagnostic[], Diagnostic[]] = [migrationWarnings(settings, migrations), []];

    const databases: DatabaseResult[] = [];
    const queue = targets.entries();
    const work = async (): Promise<void> => {
      for (const [i, target] of queue)
        databases[i] = await migrateOne(target, settings, migrations, options, mismatches);
    };
    await Promise.all(targets.slice(0, concurrency).map(work));

    const named = ({ database, diagnostics }: DatabaseResult): readonly Diagnostic[] =>
      targets.length === 1
        ? diagnostics
        : diagnostics.map((each) => ({ ...each, notes: [`In ${database}`, ...(each.notes ?? [])] }));
    const diagnostics = databases.flatMap(named);
    const warnings = [...ignored, ...mismatches];
    // A mismatch may be why a file failed.
    if (diagnostics.length > 0)
      throw new CommandError([...diagnostics, ...mismatches], { databases, warnings });
    return { databases, warnings };
  });
}

import { relative } from 'node:path';
import { Cache } from '../database/cache.js';
import type { Coverage } from '../desired/state.js';
import { asError, CommandError, isError, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { Outcome } from '../generate/outcome.js';
import { requireSlug } from '../migrations/naming.js';
import type { Hazard } from '../plan/hazard.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import { digest } from '../sql/names.js';
import { applyChanges } from '../support/files.js';
import { takeLock } from '../support/lock.js';
import { inProject, type ProgressOptions } from './run.js';

export interface CheckOptions extends ProjectOptions, ProgressOptions {
  /** Warnings fail too. */
  readonly strict?: boolean | undefined;
}

export interface GenerateOptions extends CheckOptions {
  /** The words in the new migration's file name. */
  readonly name?: string | undefined;
  /** Fails, and writes nothing, if a change would break the previous wrappers. */
  readonly failOnBreaking?: boolean | undefined;
  /** Also rebuilds hand-written objects that stand in the way, in the same transaction. */
  readonly carryDependents?: boolean | undefined;
}

export interface GenerateResult {
  /** The migrations that were written or given marked sections. Paths are relative to `cwd`. */
  readonly migrations: readonly string[];
  /** Every file that was written or deleted. */
  readonly files: readonly string[];
  readonly hazards: readonly Hazard[];
  readonly warnings: readonly Diagnostic[];
  /** Things to know that are nobody's mistake, such as the host's command to run next. */
  readonly notes: readonly string[];
  readonly coverage: Coverage;
}

const PATIENCE_MS = 30 * 60_000;

function resultOf(
  { cwd }: Settings,
  { migrations, changes, hazards, warnings, notes, coverage }: Outcome,
): GenerateResult {
  const shown = (path: string): string => relative(cwd, path);
  return {
    migrations: migrations.map(shown),
    files: changes.map(({ path }) => shown(path)),
    hazards,
    warnings,
    notes,
    coverage,
  };
}

/** Runs the checks and the planner. `objections` may stop it; otherwise the changes are written. */
export function runGenerate(
  options: GenerateOptions,
  objections: (outcome: Outcome, settings: Settings) => Diagnostic[],
  /** Only `check` has this: what it finds beyond the project's files. */
  lookFurther?: (outcome: Outcome, settings: Settings) => Promise<Outcome>,
): Promise<GenerateResult> {
  return inProject(options, async (settings) => {
    const { onProgress = () => undefined, strict } = options;
    const words = options.name === undefined ? undefined : requireSlug(options.name);
    const isCheck = lookFurther !== undefined;
    const finish = async (found: Outcome): Promise<GenerateResult> => {
      const outcome = (await lookFurther?.(found, settings)) ?? found;
      const warnings = outcome.warnings.map((warning) =>
        strict ? { ...warning, severity: 'error' as const } : warning,
      );
      const errors = objections(outcome, settings);
      if (errors.length > 0 || warnings.some(isError))
        throw new CommandError([...warnings, ...errors], resultOf(settings, outcome));
      applyChanges(outcome.changes);
      return resultOf(settings, outcome);
    };

    const cache = new Cache(settings.root);
    // Two runs in one project would each write the same migration. A cache that cannot be written has no lock.
    const unlock = await takeLock(cache.path(`lock-${digest(settings.migrations)}`), PATIENCE_MS).catch(
      () => undefined,
    );
    try {
      const { hashSources, recall, remember, watchInputs } = await import('../generate/memo.js');
      const sources = hashSources(settings);
      const recalled = await recall(cache, settings, sources);
      if (recalled) return await finish(recalled);

      const haveChanged = watchInputs(settings);
      const { withLoaded } = await import('../generate/load.js');
      return await withLoaded(
        settings,
        onProgress,
        () => import('../generate/index.js'),
        async (loaded, { runStages }) => {
          const outcome = await runStages(loaded, { words, carries: options.carryDependents }, onProgress);
          const isStale = haveChanged(loaded.project.modules.files);
          const result = await finish(outcome);
          if (!isCheck) (await import('../generate/previous-wrappers.js')).forgetPutAside(settings);
          // Hazards that a check has found are still for `generate` to report.
          if (!isStale && !(isCheck && outcome.hazards.length > 0))
            remember(cache, settings, sources, loaded, outcome);
          return result;
        },
      );
    } finally {
      unlock?.();
    }
  });
}

/**
 * Checks the declarations, then writes the migrations that they need and the wrappers. On any error it writes nothing.
 *
 * @example
 * const { migrations } = await generate({ name: 'add discounts' });
 */
export function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  return runGenerate(options, ({ hazards }) =>
    hazards
      .filter(({ level }) => options.failOnBreaking && level === 'breaking')
      .map(({ object, reason }) =>
        asError({
          code: 'breaking-change',
          message: `${object}: ${reason}`,
          remedy:
            'Keep the old form until no service uses it (a default, a nullable column, renamedFrom), or generate without --fail-on-breaking.',
        }),
      ),
  );
}

import { explainFailure } from '../database/open.js';
import { desiredState, type Coverage } from '../desired/state.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import { planMigrations } from '../generate/plan.js';
import { putAside } from '../generate/previous-wrappers.js';
import { proveMigrations } from '../generate/prove.js';
import { diagnosticsOf, Workbench } from '../generate/workbench.js';
import { renderWrappers } from '../generate/wrappers.js';
import type { ProjectOptions } from '../project/config.js';
import { applyChanges } from '../support/files.js';
import { silent } from '../support/progress.js';
import type { DevDatabase } from './database.js';
import { besideHost } from './host.js';
import { withPlatform } from './platform.js';
import { syncDatabase } from './sync.js';

/** The answer to one save. */
export interface DevUpdate {
  readonly diagnostics: readonly Diagnostic[];
  /** The migrations that were applied to the development database, and the objects that were changed there. */
  readonly applied: readonly string[];
  readonly changed: readonly string[];
  /** Those of the changed objects that are now gone. */
  readonly dropped: readonly string[];
  /** The generated files that were written or deleted. */
  readonly files: readonly string[];
  readonly coverage?: Coverage;
  readonly durationMs: number;
}

export class DevSession {
  readonly workbench: Workbench;

  constructor(
    options: ProjectOptions,
    private readonly database: DevDatabase,
    onUpdate: (update: DevUpdate) => void,
  ) {
    this.workbench = new Workbench(options, async () => {
      const started = performance.now();
      const update = await this.run().catch((error: unknown) => ({
        diagnostics: diagnosticsOf(error),
        applied: [],
        changed: [],
        dropped: [],
        files: [],
      }));
      onUpdate({ ...update, durationMs: Math.round(performance.now() - started) });
    });
  }

  private async run(): Promise<Omit<DevUpdate, 'durationMs'>> {
    const { project, platform, prepared, desired, planned, catalog } = await this.workbench.use(
      async (bench) => {
        const desired = await desiredState(bench.project, bench.shadow, bench.prepared, silent);
        const planned = planMigrations(bench.prepared, desired);
        const options = { progress: silent, skipUndo: true };
        const { catalog } = await proveMigrations(
          bench.project,
          bench.shadow,
          bench.prepared,
          desired,
          planned,
          options,
        );
        return { ...bench, desired, planned, catalog };
      },
    );
    const [{ settings }, { migrations }] = [project, prepared];
    const { changes, warnings } = renderWrappers(project, migrations, desired, catalog);
    putAside(settings, migrations, changes);
    applyChanges(changes);

    const done = { files: changes.map(({ path }) => path), coverage: desired.coverage };
    try {
      const scripts = [...platform.scripts, ...migrations].map(({ text }) => text);
      return await this.database.use(scripts, async (opened) => {
        try {
          const { database, warnings: outdated } = await withPlatform(opened, platform);
          const synced = await besideHost(database, settings, migrations, () =>
            syncDatabase(database, migrations, planned[0]?.from, desired.state),
          );
          const dropped = synced.changed.filter((key) => !desired.state.items.has(key));
          return {
            ...done,
            ...synced,
            dropped,
            diagnostics: [...warnings, ...withLevels(outdated, settings.checks)],
          };
        } catch (error) {
          throw explainFailure(opened, error);
        }
      });
    } catch (error) {
      const refusals = diagnosticsOf(error).map((each) => ({
        ...each,
        remedy: `${each.remedy}\n${this.database.lastResort}`,
      }));
      return { ...done, applied: [], changed: [], dropped: [], diagnostics: [...warnings, ...refusals] };
    }
  }
}

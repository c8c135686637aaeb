import { dirname } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { explainFailure } from '../database/open.js';
import type { Shadow } from '../database/shadow.js';
import { desiredState, type Coverage, type Desired } from '../desired/state.js';
import { asError, CommandError, failure, messageOf, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import { loadDeclarations } from '../generate/load.js';
import { planMigrations, type PlannedMigration } from '../generate/plan.js';
import { prepareShadow } from '../generate/prepare.js';
import { putAside } from '../generate/previous-wrappers.js';
import { proveMigrations } from '../generate/prove.js';
import { renderWrappers } from '../generate/wrappers.js';
import { replayHistory } from '../history/replay.js';
import { loadSettings, readHistory } from '../hosts/index.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import { readPlatform, type Platform } from '../migrations/platform.js';
import { openShadow } from '../migrations/shadow.js';
import type { Catalog } from '../objects/catalog.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import type { Project } from '../project/declarations.js';
import { equal } from '../support/collections.js';
import { applyChanges } from '../support/files.js';
import { silent } from '../support/progress.js';
import type { DevDatabase } from './database.js';
import { besideHost } from './host.js';
import { withPlatform } from './platform.js';
import { syncDatabase } from './sync.js';
import { Watcher } from './watcher.js';

/** The answer to one save. */
export interface DevUpdate {
  readonly diagnostics: readonly Diagnostic[];
  /** The migrations that were applied to the development database, and the objects that were changed there. */
  readonly applied: readonly string[];
  readonly changed: readonly string[];
  /** The generated files that were written or deleted. */
  readonly files: readonly string[];
  readonly coverage?: Coverage;
  readonly durationMs: number;
}

/** A shadow that stays open between saves, and what it has run. */
interface KeptShadow {
  readonly opening: Promise<Shadow>;
  readonly config: unknown;
  readonly checksums: readonly string[];
  catalog?: Catalog;
  isSpoilt?: boolean;
}

export class DevSession {
  private readonly watcher = new Watcher(() => void this.refresh());
  private kept: KeptShadow | undefined;
  private imported: readonly string[] = [];
  private last: Promise<void> = Promise.resolve();
  private isQueued = false;
  private isClosed = false;

  constructor(
    private readonly options: ProjectOptions,
    private settings: Settings,
    private readonly database: DevDatabase,
    private readonly onUpdate: (update: DevUpdate) => void,
  ) {}

  /** Saves that come during a run are answered together, by one more. */
  refresh(): Promise<void> {
    if (this.isQueued) return this.last;
    this.isQueued = true;
    return (this.last = this.last.then(async () => {
      this.isQueued = false;
      if (this.isClosed) return;
      const started = performance.now();
      this.watch();
      const update = await this.run().catch((error: unknown) => ({
        diagnostics: diagnosticsOf(error),
        applied: [],
        changed: [],
        files: [],
      }));
      this.watch();
      this.onUpdate({ ...update, durationMs: Math.round(performance.now() - started) });
    }));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.last;
    this.watcher.close();
    await this.closeShadow();
  }

  private watch(): void {
    const { routines, migrations, root, generated, target } = this.settings;
    const others = [
      root,
      dirname(routines),
      dirname(migrations),
      dirname(target.setup ?? migrations),
      ...this.imported.map((file) => dirname(file)),
    ];
    this.watcher.watch(
      [routines, migrations],
      others.filter((folder) => !folder.startsWith(generated)),
    );
  }

  private async closeShadow(): Promise<void> {
    await this.kept?.opening.then(
      (shadow) => shadow.close(),
      () => undefined,
    );
    this.kept = undefined;
  }

  private async keptShadowFor(
    platform: Platform,
    migrations: readonly ParsedMigration[],
  ): Promise<KeptShadow> {
    const { kept, settings } = this;
    const checksums = [...platform.scripts, ...migrations].map(({ checksum }) => checksum);
    const config = [settings.shadow, settings.target.version];
    if (kept && !kept.isSpoilt && equal(kept.checksums, checksums) && equal(kept.config, config)) return kept;
    await this.closeShadow();
    const fresh: KeptShadow = {
      opening: openShadow(settings, migrations),
      config,
      checksums,
    };
    fresh.opening.catch(() => (fresh.isSpoilt = true));
    return (this.kept = fresh);
  }

  private async catalogOf(
    kept: KeptShadow,
    project: Project,
    shadow: Shadow,
    migrations: readonly ParsedMigration[],
  ): Promise<Catalog> {
    if (kept.catalog) return kept.catalog;
    kept.isSpoilt = true;
    const { amendments, superseded } = await replayHistory(project, shadow, migrations, silent);
    const stuck = (amendments[0] ?? superseded[0])?.migration;
    if (stuck)
      throw failure({
        code: 'out-of-date',
        message: `${stuck.name} cannot run as it is, and dev changes no migration`,
        remedy: 'Run `routines generate`, which will put that right.',
      });
    kept.isSpoilt = false;
    return (kept.catalog = await snapshotCatalog(shadow.connection));
  }

  private async check(
    kept: KeptShadow,
    project: Project,
    migrations: readonly ParsedMigration[],
  ): Promise<{ desired: Desired; planned: PlannedMigration[]; catalog: Catalog }> {
    const shadow = await kept.opening;
    try {
      const known = await this.catalogOf(kept, project, shadow, migrations);
      const prepared = await prepareShadow(project, shadow, migrations, known);
      kept.isSpoilt = prepared.labels.length > 0;
      const desired = await desiredState(project, shadow, prepared, silent);
      const planned = planMigrations(prepared, desired);
      const options = { progress: silent, skipUndo: true };
      const { catalog } = await proveMigrations(project, shadow, prepared, desired, planned, options);
      return { desired, planned, catalog };
    } catch (error) {
      kept.isSpoilt ||= shadow.connection.isLost;
      throw explainFailure(shadow, error);
    }
  }

  private async run(): Promise<Omit<DevUpdate, 'durationMs'>> {
    const settings = (this.settings = await loadSettings(this.options));
    const migrations = parseMigrations(await readHistory(settings));
    const platform = readPlatform(settings);
    const kept = await this.keptShadowFor(platform, migrations);
    const project = await loadDeclarations(settings, (files) => (this.imported = [...files]));
    const { desired, planned, catalog } = await this.check(kept, project, migrations);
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
          return { ...done, ...synced, diagnostics: [...warnings, ...withLevels(outdated, settings.checks)] };
        } catch (error) {
          throw explainFailure(opened, error);
        }
      });
    } catch (error) {
      const refusals = diagnosticsOf(error).map((each) => ({
        ...each,
        remedy: `${each.remedy}\n${this.database.lastResort}`,
      }));
      return { ...done, applied: [], changed: [], diagnostics: [...warnings, ...refusals] };
    }
  }
}

function diagnosticsOf(error: unknown): readonly Diagnostic[] {
  return error instanceof CommandError
    ? error.diagnostics
    : [
        asError({
          code: 'file-system',
          message: messageOf(error),
          remedy: 'Put that right, and save again.',
        }),
      ];
}

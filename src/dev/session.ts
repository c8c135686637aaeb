import { dirname } from 'node:path';
import type { Catalog } from '../objects/catalog.js';
import { snapshotCatalog } from '../catalog/read.js';
import { openShadow } from '../database/open-shadow.js';
import { explainFailure } from '../database/open.js';
import type { Shadow } from '../database/shadow.js';
import { asError, CommandError, failure, messageOf, type Diagnostic } from '../diagnostics/diagnostic.js';
import { readMigrations } from '../migrations/files.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import { replayHistory } from '../history/replay.js';
import type { Coverage } from '../generate/outcome.js';
import { propose } from '../generate/plan.js';
import { coverageOf, warningsOf } from '../generate/index.js';
import { workspaceOn } from '../generate/load.js';
import type { Workspace } from '../pipeline/workspace.js';
import { modelOf, wrapperChanges } from '../generate/wrappers.js';
import { loadSettings, type ProjectOptions, type Settings } from '../project/config.js';
import { equal } from '../support/collections.js';
import { applyChanges } from '../support/files.js';
import type { DevDatabase } from './database.js';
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
interface Standby {
  readonly opening: Promise<Shadow>;
  readonly config: Settings['shadow'];
  readonly checksums: readonly string[];
  catalog?: Catalog;
  isSpoilt?: boolean;
}

export class DevSession {
  private readonly watcher = new Watcher(() => void this.refresh());
  private standby: Standby | undefined;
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
    const { routines, migrations, root, generated } = this.settings;
    const others = [
      root,
      dirname(routines),
      dirname(migrations),
      ...this.imported.map((file) => dirname(file)),
    ];
    this.watcher.watch(
      [routines, migrations],
      others.filter((folder) => !folder.startsWith(generated)),
    );
  }

  private async closeShadow(): Promise<void> {
    await this.standby?.opening.then(
      (shadow) => shadow.close(),
      () => undefined,
    );
    this.standby = undefined;
  }

  private async standbyFor(migrations: readonly ParsedMigration[]): Promise<Standby> {
    const { standby, settings } = this;
    const checksums = migrations.map(({ checksum }) => checksum);
    if (
      standby &&
      !standby.isSpoilt &&
      equal(standby.checksums, checksums) &&
      equal(standby.config, settings.shadow)
    )
      return standby;
    await this.closeShadow();
    const fresh: Standby = { opening: openShadow(settings, migrations), config: settings.shadow, checksums };
    fresh.opening.catch(() => (fresh.isSpoilt = true));
    return (this.standby = fresh);
  }

  private async catalogOf(
    standby: Standby,
    workspace: Workspace,
    migrations: readonly ParsedMigration[],
  ): Promise<Catalog> {
    if (standby.catalog) return standby.catalog;
    standby.isSpoilt = true;
    const { amendments, superseded } = await replayHistory(workspace, migrations);
    const stuck = (amendments[0] ?? superseded[0])?.migration;
    if (stuck)
      throw failure({
        code: 'out-of-date',
        message: `${stuck.name} cannot run as it is, and dev changes no migration`,
        remedy: 'Run `routines generate`, which will put that right.',
      });
    standby.isSpoilt = false;
    return (standby.catalog = await snapshotCatalog(workspace.shadow.connection));
  }

  private async run(): Promise<Omit<DevUpdate, 'durationMs'>> {
    const settings = (this.settings = await loadSettings(this.options));
    const migrations = parseMigrations(readMigrations(settings.migrations));
    const standby = await this.standbyFor(migrations);
    const workspace = await workspaceOn(
      standby.opening,
      settings,
      () => undefined,
      (files) => (this.imported = [...files]),
    );
    const { shadow, project } = workspace;

    const result = await this.catalogOf(standby, workspace, migrations)
      .then((catalog) =>
        propose(workspace, migrations, {
          catalog,
          skipUndo: true,
          onCommit: () => (standby.isSpoilt = true),
        }),
      )
      .catch((error: unknown) => {
        standby.isSpoilt ||= shadow.connection.isLost;
        throw explainFailure(shadow, error);
      });
    const model = modelOf(project, result.desired, result.catalog);
    const warnings = warningsOf(settings, migrations, result, model);
    const changes = wrapperChanges(settings.generated, model);
    applyChanges(changes);

    const done = { files: changes.map(({ path }) => path), coverage: coverageOf(workspace, result) };
    const { state } = result.desired;
    try {
      const synced = await this.database.use(
        migrations.map(({ text }) => text),
        (database) =>
          syncDatabase(database, migrations, result.from, state, result.drafts.length > 0).catch(
            (error: unknown) => {
              throw explainFailure(database, error);
            },
          ),
      );
      return { ...done, ...synced, diagnostics: warnings };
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

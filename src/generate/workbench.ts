import { dirname } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { explainFailure } from '../database/open.js';
import type { Shadow } from '../database/shadow.js';
import { asError, CommandError, failure, messageOf, type Diagnostic } from '../diagnostics/diagnostic.js';
import { replayHistory } from '../history/replay.js';
import { loadSettings, readHistory } from '../hosts/index.js';
import { parseMigrations, type ParsedMigration } from '../migrations/parse.js';
import { readPlatform, type Platform } from '../migrations/platform.js';
import { openShadow } from '../migrations/shadow.js';
import type { Catalog } from '../objects/catalog.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import type { Project } from '../project/declarations.js';
import { equal } from '../support/collections.js';
import { silent } from '../support/progress.js';
import { Watcher } from '../support/watcher.js';
import { loadDeclarations } from './load.js';
import { prepareShadow, type Prepared } from './prepare.js';

/** A shadow that stays open between runs, and what it has run. */
interface KeptShadow {
  readonly opening: Promise<Shadow>;
  readonly config: unknown;
  readonly checksums: readonly string[];
  catalog?: Catalog;
  isSpoilt?: boolean;
}

/** A project as it is now, with a shadow that is ready for its declarations. */
export interface Bench {
  readonly project: Project;
  readonly platform: Platform;
  readonly shadow: Shadow;
  readonly prepared: Prepared;
}

/** What `dev` and the editor share: it watches a project, and runs some work again after each change. */
export class Workbench {
  private readonly watcher = new Watcher(() => void this.refresh());
  private settings: Settings | undefined;
  private kept: KeptShadow | undefined;
  private imported: ReadonlySet<string> = new Set();
  private last: Promise<void> = Promise.resolve();
  private isQueued = false;
  private isClosed = false;

  constructor(
    private readonly options: ProjectOptions,
    private readonly run: () => Promise<void>,
  ) {}

  /** The files that the declarations were last read from. */
  get files(): ReadonlySet<string> {
    return this.imported;
  }

  /** Changes that come during a run are answered together, by one more. */
  refresh(): Promise<void> {
    if (this.isQueued) return this.last;
    this.isQueued = true;
    return (this.last = this.last.then(async () => {
      this.isQueued = false;
      if (this.isClosed) return;
      await this.run();
    }));
  }

  /** Only within a run. `unsaved` has the text of files that an editor has changed. */
  async use<T>(work: (bench: Bench) => Promise<T>, unsaved?: ReadonlyMap<string, string>): Promise<T> {
    try {
      const settings = (this.settings = await loadSettings(this.options));
      this.watch();
      const migrations = parseMigrations(await readHistory(settings));
      const platform = readPlatform(settings);
      const kept = await this.keptShadowFor(settings, platform, migrations);
      const project = await loadDeclarations(settings, (files) => (this.imported = files), unsaved);
      const shadow = await kept.opening;
      try {
        const known = await this.catalogOf(kept, project, shadow, migrations);
        const prepared = await prepareShadow(project, shadow, migrations, known);
        kept.isSpoilt = prepared.labels.length > 0;
        return await work({ project, platform, shadow, prepared });
      } catch (error) {
        kept.isSpoilt ||= shadow.connection.isLost;
        throw explainFailure(shadow, error);
      }
    } finally {
      this.watch();
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.last;
    this.watcher.close();
    await this.closeShadow();
  }

  private watch(): void {
    // Until the config can be read, only that matters.
    if (!this.settings) return this.watcher.watch([], [this.options.cwd ?? process.cwd()]);
    const { routines, migrations, root, generated, target } = this.settings;
    const others = [
      root,
      dirname(routines),
      dirname(migrations),
      dirname(target.setup ?? migrations),
      ...[...this.imported].map((file) => dirname(file)),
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
    settings: Settings,
    platform: Platform,
    migrations: readonly ParsedMigration[],
  ): Promise<KeptShadow> {
    const { kept } = this;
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
        message: `${stuck.name} cannot run as it is, and only generate changes a migration`,
        remedy: 'Run `routines generate`, which will put that right.',
      });
    kept.isSpoilt = false;
    return (kept.catalog = await snapshotCatalog(shadow.connection));
  }
}

/** A watcher goes on after any error. */
export function diagnosticsOf(error: unknown): readonly Diagnostic[] {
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

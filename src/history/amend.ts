import { readCatalog, snapshotCatalog } from '../catalog/read.js';
import type { Shadow } from '../database/shadow.js';
import { explainPlanFailure, refuseObstacles } from '../desired/plan-errors.js';
import { provideRoles } from '../desired/roles.js';
import { desiredState } from '../desired/state.js';
import { CommandError, failure } from '../diagnostics/diagnostic.js';
import { directive } from '../migrations/directives.js';
import { describeFailure, isDependencyFailure, StatementFailure } from '../migrations/execute.js';
import { migrationOf, readUndo, undoPath } from '../migrations/files.js';
import { ownershipAfter } from '../migrations/ownership.js';
import { parseMigration, statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { providingRoles, runStatements } from '../migrations/replay.js';
import type { Catalog } from '../objects/catalog.js';
import type { State } from '../objects/model.js';
import type { Hazard } from '../plan/hazard.js';
import { plan, touchedBy, type Plan } from '../plan/plan.js';
import { PlanFailure, prove, runSteps } from '../plan/prove.js';
import { ownedState, stateOf } from '../plan/state.js';
import { claimsFor, headerLines, stepsText } from '../plan/text.js';
import type { Project } from '../project/declarations.js';
import { Mentions } from '../sql/mentions.js';
import type { Progress } from '../support/progress.js';
import { historyHash } from './hash.js';
import { withoutSections, withSections } from './sections.js';
import { withWrittenQueries } from './written-queries.js';

/** Makes a hand-written migration runnable when only our own objects stand in its way. */

export interface Amendment {
  readonly migration: ParsedMigration;
  /** Its undo script with sections of its own, unless they do not work. */
  readonly undo: ParsedMigration | undefined;
  readonly hazards: readonly Hazard[];
}

const UNWRITTEN = `${directive('irreversible', 'nothing here undoes the hand-written statements yet')}\n`;

/** Our objects that use a column which the statement names; failing that, any that use something it names. */
function suspects(sql: string, catalog: Catalog, ours: State, known: ReadonlySet<string>): string[] {
  const mentions = new Mentions(sql);
  const using = (test: (column: string | undefined) => boolean): string[] =>
    [...ours.items.keys()].filter(
      (key) =>
        !known.has(key) &&
        catalog.objects.get(key)?.uses.some(({ name, column }) => mentions.has(name) && test(column)),
    );
  const precise = using((column) => column !== undefined && mentions.hasWord(column));
  return precise.length > 0 ? precise : using(() => true);
}

class Amender {
  /** The objects to take down. Their dependents follow. */
  private readonly rebuild = new Set<string>();

  constructor(
    private readonly shadow: Shadow,
    private readonly earlier: readonly ParsedMigration[],
    private readonly migration: ParsedMigration,
    private readonly catalog: Catalog,
    private readonly from: State,
  ) {}

  /** Takes down more until the file runs. Throws its failure if that does not help. */
  async findObstacles(first: StatementFailure): Promise<void> {
    for (let failed: StatementFailure | undefined = first; failed;) {
      const more = isDependencyFailure(failed)
        ? suspects(failed.statement.text, this.catalog, this.from, this.rebuild)
        : [];
      for (const key of more) this.rebuild.add(key);
      const bare = this.restoring(this.from);
      if (more.length === 0 || bare.obstacles.length > 0) throw failed;
      failed = await this.afterFile(bare, () => Promise.resolve(undefined)).catch((error: unknown) => {
        if (error instanceof StatementFailure) return error;
        throw error;
      });
    }
  }

  /** Puts back what the declarations say now, since the old objects may not fit the changed tables. */
  async withDeclarations(project: Project, progress: Progress): Promise<Amendment> {
    const { shadow, migration, earlier, rebuild } = this;
    const { connection } = shadow;
    const ownership = ownershipAfter(earlier);
    const history = historyHash([...earlier, migration]);
    const desired = await this.afterFile(this.restoring(this.from), async () =>
      desiredState(
        project,
        shadow,
        { catalog: await readCatalog(connection), ownership, history, takenDown: this.from },
        progress,
      ),
    );
    const from = ownedState(this.catalog, desired.ours, ownership);
    const steps = plan(from, desired.state, { rebuild });
    refuseObstacles(project, desired, steps);

    const original = await connection.rolledBack(() =>
      withWrittenQueries(connection, from, touchedBy(steps), earlier),
    );
    const undo = await this.afterFile(steps, async () =>
      this.amendUndo(await prove(connection, steps.build, from, desired.state), desired.state, original),
    ).catch((error: unknown) => {
      throw error instanceof PlanFailure ? explainPlanFailure(project, desired, error) : error;
    });
    const header = headerLines(claimsFor(steps, desired.state, ownership), steps)
      .map((line) => `${line}\n`)
      .join('');
    return {
      migration: withSections(migration, stepsText(steps.takeDown), `${header}\n${stepsText(steps.build)}`),
      undo,
      hazards: steps.hazards,
    };
  }

  /** Puts back what was there, for a file that later ones build on. */
  async withOldObjects(): Promise<Amendment> {
    const { connection } = this.shadow;
    const original = await connection.rolledBack(() =>
      withWrittenQueries(connection, this.from, touchedBy(this.restoring(this.from)), this.earlier),
    );
    const steps = this.restoring(original);
    const undo = await this.afterFile(steps, async () => {
      await runSteps(connection, steps.build);
      return this.amendUndo(await readCatalog(connection), original, original);
    });
    return {
      migration: withSections(this.migration, stepsText(steps.takeDown), stepsText(steps.build)),
      undo,
      hazards: steps.hazards,
    };
  }

  private restoring(original: State): Plan {
    return plan(this.from, original, { rebuild: this.rebuild, unchecked: true });
  }

  /** Takes down, runs the file, does the work, and rolls it all back. */
  private afterFile<T>({ takeDown }: Plan, work: () => Promise<T>): Promise<T> {
    const { shadow } = this;
    return providingRoles(shadow, () =>
      shadow.connection.rolledBack(async () => {
        await runSteps(shadow.connection, takeDown);
        await runStatements(shadow, this.migration, statementsOf(this.migration));
        return work();
      }),
    );
  }

  /** Our objects would stand in the way of the user's undo script just as they did of the migration. */
  private async amendUndo(
    catalog: Catalog,
    applied: State,
    original: State,
  ): Promise<ParsedMigration | undefined> {
    const { shadow } = this;
    const { name } = this.migration;
    const file = readUndo(this.migration) ?? migrationOf(name, undoPath(this.migration), UNWRITTEN);
    const undo = withoutSections(parseMigration(file));
    if (undo.noTransaction) return undefined;
    const now = stateOf(catalog, (key) => applied.items.has(key));
    const back = plan(now, original, { rebuild: this.rebuild, unchecked: true });
    const amended = withSections(undo, stepsText(back.takeDown), stepsText(back.build));
    // The user's own part may be written later, when nothing would add the sections.
    if (statementsOf(undo).length === 0) return undo.irreversible === undefined ? undefined : amended;
    try {
      await runSteps(shadow.connection, back.takeDown);
      await runStatements(shadow, undo, statementsOf(undo));
      await runSteps(shadow.connection, back.build);
      return amended;
    } catch (error) {
      if (error instanceof PlanFailure || error instanceof StatementFailure) return undefined;
      throw error;
    }
  }
}

/** `later` are the files after this one. The shadow has run `earlier`, and is left so. */
export async function amend(
  project: Project,
  shadow: Shadow,
  earlier: readonly ParsedMigration[],
  failed: StatementFailure,
  later: readonly ParsedMigration[],
  progress: Progress,
): Promise<Amendment> {
  const ownership = ownershipAfter(earlier);
  const catalog = await snapshotCatalog(shadow.connection);
  const amender = new Amender(
    shadow,
    earlier,
    parseMigration(failed.migration),
    catalog,
    ownedState(catalog, new Set(ownership.owned.keys()), ownership),
  );
  await provideRoles(project, shadow);
  await amender.findObstacles(failed);

  if (later.every(({ claims }) => claims.length === 0)) {
    try {
      return await amender.withDeclarations(project, progress);
    } catch (error) {
      // The declarations may need what a later file makes.
      if (later.length === 0 || !(error instanceof CommandError)) throw error;
    }
  }
  return amender.withOldObjects().catch((error: unknown) => {
    if (!(error instanceof PlanFailure)) throw error;
    const found = describeFailure(
      failed,
      'Make this the last migration, joining it with any later ones that are not deployed, and generate again.',
    );
    throw failure({
      ...found,
      notes: [
        ...(found.notes ?? []),
        `${error.key ?? 'What it needs taken down'} cannot be put back as it was: ${error.message}`,
      ],
    });
  });
}

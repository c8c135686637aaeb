import { readCatalog } from '../../catalog/read.js';
import type { Shadow } from '../../database/shadow.js';
import { explainPlanFailure, refuseObstacles } from '../../desired/plan-errors.js';
import { provideRoles } from '../../desired/roles.js';
import { desiredState } from '../../desired/state.js';
import { CommandError, failure } from '../../diagnostics/diagnostic.js';
import type { Claim } from '../../migrations/directives.js';
import { describeFailure, StatementFailure } from '../../migrations/execute.js';
import { NOTHING_OWNED, ownershipAfter, type Ownership } from '../../migrations/ownership.js';
import type { ParsedMigration } from '../../migrations/parse.js';
import { providingRoles } from '../../migrations/replay.js';
import type { Entry, State } from '../../objects/model.js';
import type { Hazard } from '../../plan/hazard.js';
import { plan, stepsOf, touchedBy, type Plan } from '../../plan/plan.js';
import { PlanFailure, prove } from '../../plan/prove.js';
import { ownedState } from '../../plan/state.js';
import { claimsFor, headerLines, stepsText } from '../../plan/text.js';
import type { Project } from '../../project/declarations.js';
import { Mentions } from '../../sql/mentions.js';
import { digest } from '../../sql/names.js';
import { isDefinition, type Statement } from '../../sql/script.js';
import type { Progress } from '../../support/progress.js';
import { historyHash } from '../../migrations/hash.js';
import { withSections, type Section } from '../sections.js';
import { withWrittenQueries } from '../written-queries.js';
import { endOfReplacement, findObstacles, restoring } from './obstacles.js';
import { isBlocked, Rehearsal } from './rehearsal.js';
import { amendUndo } from './undo.js';
import { isMissing, namedBy, newlyWanted } from './wanted.js';

/** Makes a hand-written migration runnable when it fails only because of our objects: they are in its way, or not there yet. */

export interface Amendment {
  readonly migration: ParsedMigration;
  /** Its undo script with sections of its own, unless they do not work. */
  readonly undo: ParsedMigration | undefined;
  readonly hazards: readonly Hazard[];
}

/** Where a file stands in the history, and what may be done for it. */
export interface Surroundings {
  readonly project: Project;
  readonly earlier: readonly ParsedMigration[];
  readonly later: readonly ParsedMigration[];
  readonly carries: boolean;
  readonly progress: Progress;
}

/** A plan round some of a file's statements. */
interface Detour {
  readonly plan: Plan;
  readonly claims: readonly Claim[];
}

class Amender {
  private readonly sections: Section[] = [];
  private readonly detours: Detour[] = [];
  private readonly rebuilt = new Set<string>();

  constructor(
    private readonly file: Rehearsal,
    private readonly surroundings: Surroundings,
  ) {}

  /** What we own by now. */
  private get ownership(): Ownership {
    const { name, moves } = this.file.migration;
    return ownershipAfter([
      ...this.surroundings.earlier,
      { name, moves, claims: this.detours.flatMap(({ claims }) => claims) },
    ]);
  }

  /** A later file that has claims was generated on the strength of the objects as they were. */
  private get mayDeclare(): boolean {
    return this.surroundings.later.every(({ claims }) => claims.length === 0);
  }

  async run(): Promise<Amendment> {
    const { file, surroundings } = this;
    const { shadow, migration, statements } = file;
    const start = await this.stateNow();
    const original = await withWrittenQueries(
      shadow.connection,
      start,
      start.items.keys(),
      surroundings.earlier,
    );
    for (let i = 0; i < statements.length;) {
      const end = endOfReplacement(statements, i);
      const ahead = end === undefined ? undefined : await file.trial(() => file.run([], i, end));
      if (isBlocked(ahead) && ahead.statement === statements[(end ?? 0) - 1]) {
        i = await this.clearWay(i, ahead, end);
        continue;
      }
      const failed = await file.failureOf(() => file.run([], i, i + 1));
      i = !failed
        ? i + 1
        : isBlocked(failed)
          ? await this.clearWay(i, failed)
          : await this.declareBefore(i, failed);
    }
    return {
      migration: withSections(migration, this.sections),
      undo: await amendUndo(shadow, migration, await this.stateNow(), original, this.rebuilt),
      hazards: this.detours.flatMap(({ plan: { hazards } }) => hazards),
    };
  }

  private async stateNow(): Promise<State> {
    const { ownership } = this;
    return ownedState(
      await readCatalog(this.file.shadow.connection),
      new Set(ownership.owned.keys()),
      ownership,
      this.surroundings.carries,
    );
  }

  /** Runs statements with a plan round them, and notes its sections. Returns the index of the next statement. */
  private async take(detour: Detour, first: number, end: number): Promise<number> {
    const { plan: steps, claims } = detour;
    await this.file.run(steps.takeDown, first, end);
    await this.file.run(steps.build, end, end);
    const header = claims.length > 0 ? `${headerLines(claims, steps).join('\n')}\n\n` : '';
    this.sections.push(
      ...(first === end
        ? [{ name: 'declared', before: first, body: header + stepsText(stepsOf(steps)) } as const]
        : ([
            { name: 'take-down', before: first, body: stepsText(steps.takeDown) },
            { name: 'put-back', before: end, body: header + stepsText(steps.build) },
          ] as const)),
    );
    this.detours.push(detour);
    return end;
  }

  /**
   * Takes down what blocks a statement, and puts it back as soon as it fits again. The objects come back as they were,
   * so that what follows in the file meets what it was written for; or as they are declared, if nothing follows or they no longer fit.
   */
  private async clearWay(first: number, failed: StatementFailure, least = first + 1): Promise<number> {
    const { file, surroundings } = this;
    const from = await this.stateNow();
    let down = new Set<string>();
    for (let end = least; ; end++) {
      down = await findObstacles(file, from, down, first, end);
      for (const key of down) this.rebuilt.add(key);
      const next = file.statements[end];
      const touched = touchedBy(restoring(from, from, down));
      const old = restoring(
        from,
        await withWrittenQueries(file.shadow.connection, from, touched, surroundings.earlier),
        down,
      );
      const misfit = await file.trial(async () => {
        await file.run(old.takeDown, first, end);
        await file.run(old.build, end, end + 1);
      });
      // The next statement may be blocked too, and then shares the sections.
      if (isBlocked(misfit)) continue;
      const fits = !(misfit instanceof PlanFailure);
      const carriesOthers = touched.some((key) => from.items.get(key)?.isCarried);
      if (fits && (next !== undefined || carriesOthers))
        return this.take({ plan: old, claims: [] }, first, end);
      if (next && isDefinition(next)) continue;

      const declared =
        this.mayDeclare && !carriesOthers
          ? await this.asDeclared(from, down, first, end).catch(asRefusal)
          : undefined;
      if (declared && !(declared instanceof CommandError)) return this.take(declared, first, end);
      // The declarations may need what a later statement or file makes.
      if (declared && !next && surroundings.later.length === 0) throw declared;
      if (fits) return this.take({ plan: old, claims: [] }, first, end);
      const guarding = touched
        .flatMap((key) => from.items.get(key)?.actual ?? [])
        .flatMap((each) => ('on' in each ? [each.on] : []));
      if (!next || guarding.some((table) => new Mentions(next.text).has(table)))
        throw cannotPutBack(failed, misfit, next);
    }
  }

  /** A plan from the objects as they are before these statements to the declarations as they are after them. */
  private async asDeclared(
    before: State,
    down: ReadonlySet<string>,
    first: number,
    end: number,
    only?: readonly Entry[],
  ): Promise<Detour> {
    const { file, surroundings } = this;
    const { project, earlier, carries, progress } = surroundings;
    const { connection } = file.shadow;
    const ownership = only ? { ...NOTHING_OWNED, schemas: this.ownership.schemas } : this.ownership;
    const whole = digest(`${historyHash([...earlier, file.migration]).whole} ${end}`);
    const desired = await connection.tentatively(async () => {
      await file.run(restoring(before, before, down).takeDown, first, end);
      const basis = {
        catalog: await readCatalog(connection),
        ownership,
        history: { whole, unseen: whole },
        takenDown: before,
        carries,
        only,
      };
      return desiredState(project, file.shadow, basis, progress);
    });
    const from = ownedState(before.catalog, desired.ours, ownership, carries);
    const steps = plan(from, desired.state, {
      rebuild: down,
      unchecked: only !== undefined,
      ownSchemas: ownership.schemas,
    });
    refuseObstacles(project, desired, from, steps);
    const failed = await file.trial(async () => {
      await file.run(steps.takeDown, first, end);
      await prove(connection, steps.build, from, desired.state);
    });
    if (failed) throw failed instanceof PlanFailure ? explainPlanFailure(project, desired, failed) : failed;
    return { plan: steps, claims: claimsFor(steps, desired.state, ownership) };
  }

  /** Creates the declared objects that a statement needs, just before it. */
  private async declareBefore(at: number, failed: Error): Promise<number> {
    if (!(failed instanceof StatementFailure && isMissing(failed) && this.mayDeclare)) throw failed;
    const { entries } = this.surroundings.project;
    const from = await this.stateNow();
    const wanted = newlyWanted(failed.statement.text, entries, from.catalog);
    // A routine that exists may be about to get other arguments.
    if (wanted.length === 0 && namedBy(failed.message, entries).length === 0) throw failed;
    const detour = await this.asDeclared(from, new Set(), at, at, wanted.length > 0 ? wanted : undefined);
    if (detour.claims.length === 0) throw failed;
    return this.take(detour, at, at);
  }
}

function asRefusal(error: unknown): CommandError {
  if (error instanceof CommandError) return error;
  throw error;
}

function cannotPutBack(
  failed: StatementFailure,
  misfit: Error | undefined,
  next: Statement | undefined,
): CommandError {
  const remedy = next
    ? 'A data change follows, which would run without it. Move that statement before this one, or correct the declaration.'
    : 'Make this the last migration, joining it with any later ones that are not deployed, and generate again.';
  const found = describeFailure(failed, remedy);
  const key = misfit instanceof PlanFailure ? misfit.key : undefined;
  return failure({
    ...found,
    notes: [
      ...(found.notes ?? []),
      `${key ?? 'What it needs taken down'} cannot be put back as it was: ${misfit?.message ?? ''}`,
    ],
  });
}

/** The shadow has run the earlier files, and is left so. */
export async function amend(
  shadow: Shadow,
  migration: ParsedMigration,
  surroundings: Surroundings,
): Promise<Amendment> {
  await provideRoles(surroundings.project, shadow);
  return providingRoles(shadow, () =>
    shadow.connection.rolledBack(() => new Amender(new Rehearsal(shadow, migration), surroundings).run()),
  );
}

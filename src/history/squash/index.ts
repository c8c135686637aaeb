import { snapshotCatalog } from '../../catalog/read.js';
import type { Shadow } from '../../database/shadow.js';
import { failure } from '../../diagnostics/diagnostic.js';
import { describeFailure, StatementFailure } from '../../migrations/execute.js';
import { impliedClaims } from '../../migrations/format-1.js';
import { NOTHING_OWNED, ownershipAfter, type Ownership } from '../../migrations/ownership.js';
import { statementsOf, type ParsedMigration } from '../../migrations/parse.js';
import { endFile, replayUnits } from '../../migrations/replay.js';
import { storesSettings } from '../../migrations/stored-settings.js';
import type { Catalog } from '../../objects/catalog.js';
import { newLabels } from '../../objects/enum/labels.js';
import type { ManagedObject, State } from '../../objects/model.js';
import { plan, stepsOf } from '../../plan/plan.js';
import { ownedState } from '../../plan/state.js';
import type { Statement } from '../../sql/script.js';
import { runsOf } from '../../support/collections.js';
import { withWrittenQueries } from '../written-queries.js';
import { reliedOn } from './needs.js';
import { passagesOf, type Passage } from './passages.js';
import { baselineText, ourPart, theirParts, type Part } from './text.js';

/**
 * A baseline keeps every hand-written statement, in its order, and so every row that they insert. Each object of ours
 * is written once, at the end; or, if a hand-written statement may rely on it, also as it was at that time.
 */

/** What our statements do to things that are not our objects, and that therefore outlasts those. */
const isLasting = (statement: Statement): boolean =>
  impliedClaims([statement]).length > 0 ||
  /^grant usage on schema |^do .*relrowsecurity/.test(statement.text);

class Squasher {
  private readonly parts: Part[] = [];
  private readonly everOwned: ReadonlySet<string>;
  /** Those that have declared their grants at any time. They are never left open, even until the next commit. */
  private readonly everGranted: Ownership;
  /** Those of our objects that the baseline has made so far. */
  private made: ReadonlyMap<string, ManagedObject> = new Map();

  constructor(
    private readonly shadow: Shadow,
    private readonly migrations: readonly ParsedMigration[],
  ) {
    this.everOwned = new Set(migrations.flatMap(({ claims }) => claims.map(({ key }) => key)));
    this.everGranted = ownershipAfter(
      migrations.map((each) => ({
        ...each,
        claims: each.claims.filter(({ manages }) => manages.includes('grants')),
      })),
    );
  }

  async run(): Promise<Part[]> {
    const { migrations, shadow } = this;
    const firstStoring = migrations.findIndex(storesSettings);
    const hasStored = (migration: ParsedMigration): boolean =>
      firstStoring >= 0 && migrations.indexOf(migration) >= firstStoring;
    for (const passages of runsOf(migrations.flatMap(passagesOf), ({ isOurs }) => isOurs)) {
      const statements = statementsOf({ units: passages });
      if (passages[0]?.isOurs) {
        await this.replay(passages);
        const lasting = statements.filter(isLasting).map(({ text }) => text);
        this.parts.push(...ourPart(lasting.length > 0 ? [{ statements: [...new Set(lasting)] }] : []));
        continue;
      }
      const before = await snapshotCatalog(shadow.connection);
      const wanted = reliedOn(statements, before, this.made.keys());
      const earlier = migrations.slice(
        0,
        migrations.findIndex((each) => each === passages[0]?.migration),
      );
      await this.reach(
        only(this.stateOf(before, this.everGranted), (key) => wanted.has(key)),
        earlier,
      );
      await this.replay(passages);
      this.parts.push(...theirParts(passages, hasStored));
      // What they have made themselves has yet to have its grants settled.
      const owned = new Map([...this.everGranted.owned].filter(([key]) => before.objects.has(key)));
      const after = this.stateOf(await snapshotCatalog(shadow.connection), {
        ...NOTHING_OWNED,
        owned,
      });
      this.made = only(after, (key) => wanted.has(key) || !before.objects.has(key)).items;
    }
    await this.reach(
      this.stateOf(await snapshotCatalog(shadow.connection), ownershipAfter(migrations)),
      migrations,
    );
    return this.parts;
  }

  /** The history may have carried hand-written dependents, and then the baseline must too. */
  private stateOf(catalog: Catalog, ownership: Ownership): State {
    return ownedState(catalog, this.everOwned, ownership, true);
  }

  private async replay(passages: readonly Passage[]): Promise<void> {
    for (const passage of passages) {
      await replayUnits(this.shadow, passage.migration, [passage]);
      if (passage.endsFile) await endFile(this.shadow, passage.migration);
    }
  }

  /** Adds the steps from what is made to `state`, which the shadow has now. */
  private async reach(state: State, earlier: readonly ParsedMigration[]): Promise<void> {
    const { connection } = this.shadow;
    const to = await connection.rolledBack(() =>
      withWrittenQueries(connection, state, state.items.keys(), earlier),
    );
    const steps = plan({ ...to, items: this.made }, to, { unchecked: true });
    const labels = steps.changes.flatMap(({ before, after }) => newLabels(before?.actual, after?.source));
    this.parts.push(
      ...ourPart(
        labels.filter(({ statements }) => statements.length > 0),
        true,
      ),
      ...ourPart(stepsOf(steps)),
    );
  }
}

const only = (state: State, isKept: (key: string) => boolean): State => ({
  ...state,
  items: new Map([...state.items].filter(([key, { isCarried }]) => isCarried === true || isKept(key))),
});

/** The text of a baseline for these migrations. The shadow must have run none, and ends up having run them all. */
export async function squashed(shadow: Shadow, migrations: readonly ParsedMigration[]): Promise<string> {
  const parts = await new Squasher(shadow, migrations).run().catch((error: unknown) => {
    throw error instanceof StatementFailure
      ? failure(describeFailure(error, 'Run `routines generate` first, and put right what it reports.'))
      : error;
  });
  return baselineText(migrations, parts);
}

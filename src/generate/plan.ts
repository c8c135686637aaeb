import type { Desired } from '../desired/state.js';
import { restatedAfterMerge } from '../history/merges.js';
import type { Claim } from '../migrations/directives.js';
import type { Ownership } from '../migrations/ownership.js';
import { usesLabels } from '../objects/enum/labels.js';
import type { State } from '../objects/model.js';
import { withBreaking, type Hazard } from '../plan/hazard.js';
import { plan, stepsOf, type Plan, type PlanOptions } from '../plan/plan.js';
import { ownedState } from '../plan/state.js';
import { claimsFor } from '../plan/text.js';
import type { Prepared } from './prepare.js';

/** What one migration is to do. */
export interface PlannedMigration {
  readonly from: State;
  readonly to: State;
  readonly plan: Plan;
  readonly claims: readonly Claim[];
  /** The keys of triggers and policies that went with a table, and that no undo script can bring back. */
  readonly lost?: readonly string[];
}

/** Triggers and policies that are given up, and that were gone already without having moved. */
function lostWithTables(claims: readonly Claim[], { items }: State, { owned }: Ownership): string[] {
  const tableless = (key: string): string => key.slice(0, key.lastIndexOf(' on '));
  const moved = new Set([...items.keys()].filter((key) => owned.get(key)?.isFollowed).map(tableless));
  return claims
    .filter(({ verb, key }) => verb === 'disown' && /^(?:trigger|policy) /.test(key))
    .map(({ key }) => key)
    .filter((key) => !items.has(key) && !moved.has(tableless(key)));
}

/** A hand-written DROP, or its CASCADE, can take an object of ours. If it is still declared it comes back, but only in a later transaction. */
function withGaps(steps: Plan, from: State, to: State, { owned }: Ownership): Plan {
  const gaps = [...owned.keys()].flatMap((object): Hazard[] => {
    const isPolicy = object.startsWith('policy ');
    const isBack = to.items.has(object);
    const isMissed = isPolicy ? isBack : /^(?:view|materialized view|function|procedure) /.test(object);
    if (!isMissed || from.items.has(object)) return [];
    const until = isPolicy
      ? ', so its table is without it until this one commits'
      : isBack
        ? ', so it is missing until this one commits'
        : '';
    return [{ level: 'breaking', object, reason: `a hand-written migration drops it${until}` }];
  });
  return { ...steps, hazards: withBreaking(steps.hazards, gaps) };
}

/**
 * None if nothing has changed, and two if new enum labels must be committed before the rest can use them.
 * With `isolatesLabels` they have a file to themselves in any case.
 */
export function planMigrations(
  { migrations, labels, original, catalog, ownership }: Prepared,
  { state: to, ours }: Desired,
  isolatesLabels = false,
): PlannedMigration[] {
  const options: PlanOptions = {
    restate: new Set([
      ...ownership.conflicts.map(({ key }) => key),
      ...restatedAfterMerge(migrations, catalog),
    ]),
    ownSchemas: ownership.schemas,
  };
  const from = ownedState(original, ours, ownership, to.carries);
  const whole = withGaps(plan(from, to, options), from, to, ownership);
  const claims = claimsFor(whole, to, ownership);
  const lost = lostWithTables(claims, from, ownership);
  const single = claims.length > 0 ? [{ from, to, plan: whole, claims, lost }] : [];
  if (labels.length === 0) return single;

  const labelled = ownedState(catalog, ours, ownership, to.carries);
  const rest = withGaps(plan(labelled, to, options), labelled, to, ownership);
  const written = rest.changes.flatMap(({ after }) => after ?? []);
  if (!usesLabels(written, labels) && !(isolatesLabels && stepsOf(rest).length > 0)) return single;

  const first = plan(from, labelled);
  const isEarly = ({ key }: Claim): boolean => first.changes.some(({ after }) => after?.key === key);
  return [
    { from, to: labelled, plan: first, claims: claims.filter(isEarly) },
    { from: labelled, to, plan: rest, claims: claims.filter((claim) => !isEarly(claim)), lost },
  ];
}

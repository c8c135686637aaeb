import type { UnmanagedDependent } from '../objects/catalog.js';
import { belongsToTable, kindOf } from '../objects/index.js';
import type { ManagedObject, State } from '../objects/model.js';
import { showName } from '../sql/names.js';
import { equal, groupBy, reach } from '../support/collections.js';
import { differenceOf } from './compare.js';
import { dependentsIn } from './state.js';

/** What becomes of one object. */
export type Change =
  | {
      readonly action: 'create';
      readonly after: ManagedObject;
      readonly before?: undefined;
      readonly formerSelf?: ManagedObject | undefined;
    }
  | {
      readonly action: 'drop';
      readonly before: ManagedObject;
      readonly after?: undefined;
      readonly isEarly: boolean;
    }
  /** `attach` changes only comments, grants and the like. */
  | {
      readonly action: 'attach' | 'alter' | 'rebuild';
      readonly before: ManagedObject;
      readonly after: ManagedObject;
    };

/** An object that would have to be dropped, but cannot be. */
export interface Obstacle {
  readonly key: string;
  readonly blockers: readonly UnmanagedDependent[];
}

const namespaceOf = ({ actual }: ManagedObject, name = actual.name): string =>
  `${kindOf(actual).ddl.namespace ?? ''} ${showName(name)}`;

/** For each new object, the old one of its name whose place it takes: a routine with other argument types. The most alike pair up first. */
export function replacements(
  from: ReadonlyMap<string, ManagedObject>,
  to: ReadonlyMap<string, ManagedObject>,
): Map<string, ManagedObject> {
  const only = (
    side: ReadonlyMap<string, ManagedObject>,
    other: ReadonlyMap<string, ManagedObject>,
  ): ManagedObject[] =>
    [...side.values()].filter(({ key, actual }) => !other.has(key) && 'likeness' in kindOf(actual).changes);
  const gone = groupBy(only(from, to), (item) => namespaceOf(item));
  const pairs = only(to, from).flatMap((item) =>
    (gone.get(namespaceOf(item)) ?? []).map((old) => ({
      item,
      old,
      score: kindOf(item.actual).changes.likeness?.(item.actual, old.actual) ?? 0,
    })),
  );
  const replaced = new Map<string, ManagedObject>();
  const taken = new Set<ManagedObject>();
  for (const { item, old } of pairs.sort((a, b) => b.score - a.score)) {
    if (replaced.has(item.key) || taken.has(old)) continue;
    replaced.set(item.key, old);
    taken.add(old);
  }
  return replaced;
}

/** The routine under a former name whose privileges a new one takes over. */
export function renamedFrom(
  object: ManagedObject,
  from: ReadonlyMap<string, ManagedObject>,
): ManagedObject | undefined {
  const { actual, key, formerNames = [] } = object;
  if (formerNames.length === 0) return undefined;
  const names = formerNames.map((name) => namespaceOf(object, name));
  const candidates = [...from.values()].filter((item) => names.includes(namespaceOf(item)));
  const signature = key.slice(`${actual.kind} ${showName(actual.name)}`.length);
  return (
    candidates.find((item) => item.key.endsWith(signature)) ??
    (candidates.length === 1 ? candidates[0] : undefined)
  );
}

/** Whether the grants must be settled afresh: the target may have given the object some that no migration knows of. */
export const takesOverGrants = (before: ManagedObject | undefined, after: ManagedObject): boolean =>
  after.declaresGrants === true && (!before || before.declaresGrants === false);

export function changesBetween(
  from: State,
  to: State,
  forced: { readonly restate: ReadonlySet<string>; readonly rebuild: ReadonlySet<string> },
): { changes: Change[]; obstacles: Obstacle[] } {
  const olds = [...from.items.values()];
  const differences = new Map(
    olds.map(({ key, actual }) => {
      const after = to.items.get(key);
      return [key, after && (after.isCarried ? 'none' : differenceOf(actual, after.actual))];
    }),
  );
  const takenNames = new Set(
    [...to.items.values()].filter(({ key }) => !from.items.has(key)).map((item) => namespaceOf(item)),
  );

  // What is merely removed goes last, once nothing uses it, unless something new needs its name.
  const mustGoFirst = (item: ManagedObject): boolean =>
    forced.rebuild.has(item.key) ||
    (forced.restate.has(item.key) &&
      to.items.has(item.key) &&
      !kindOf(item.actual).changes.canAlter(item.actual, item.actual)) ||
    differences.get(item.key) === 'rebuild' ||
    (!to.items.has(item.key) && (belongsToTable(item.actual) || takenNames.has(namespaceOf(item))));
  const early = reach(
    olds.filter(mustGoFirst).map(({ key }) => key),
    dependentsIn(from),
  );

  const rebuilt = olds.filter(({ key }) => early.has(key)).map(({ actual }) => actual);
  const replaced = replacements(from.items, to.items);
  const replacedOnes = new Set(replaced.values());
  const changes: Change[] = olds
    .filter((item) => !to.items.has(item.key) && !replacedOnes.has(item) && !item.isCarried)
    .map((before) => ({ action: 'drop', before, isEarly: early.has(before.key) }));
  for (const after of to.items.values()) {
    const before = from.items.get(after.key) ?? replaced.get(after.key);
    const isRestated =
      forced.restate.has(after.key) || kindOf(after.source).changes.isStaleAfter?.(after.source, rebuilt);
    if (!before) changes.push({ action: 'create', after, formerSelf: renamedFrom(after, from.items) });
    else if (early.has(before.key)) changes.push({ action: 'rebuild', before, after });
    else if (after.isCarried) continue;
    else if (differences.get(after.key) === 'in place' || isRestated)
      changes.push({ action: 'alter', before, after });
    else if (!equal(before.actual, after.actual) || takesOverGrants(before, after))
      changes.push({ action: 'attach', before, after });
  }
  const dropped = olds.filter(({ key, isCarried }) => early.has(key) || (!to.items.has(key) && !isCarried));
  return {
    changes,
    obstacles: dropped
      .map((item) => {
        const { key, blockers, carried = [] } = item;
        const isGone = !to.items.has(key) && !replacedOnes.has(item);
        // What is not created again leaves nothing to put its dependents back on.
        return { key, blockers: [...blockers, ...(isGone ? carried : [])] };
      })
      .filter(({ blockers }) => blockers.length > 0),
  };
}

import type { Outsider } from '../catalog/model.js';
import { isRoutine } from '../sql/definitions.js';
import { showName } from '../sql/names.js';
import { equal, groupBy, reach } from '../support/collections.js';
import { differenceOf } from './compare.js';
import { dependentsIn, type Item, type State } from './state.js';

/** What becomes of one object. */
export type Change =
  | {
      readonly action: 'create';
      readonly after: Item;
      readonly before?: undefined;
      readonly heir?: Item | undefined;
    }
  | { readonly action: 'drop'; readonly before: Item; readonly after?: undefined; readonly isEarly: boolean }
  /** `attach` changes only comments, grants and the like. */
  | { readonly action: 'attach' | 'alter' | 'rebuild'; readonly before: Item; readonly after: Item };

/** An object that would have to be dropped, but cannot be. */
export interface Obstacle {
  readonly key: string;
  readonly blockers: readonly Outsider[];
}

const namespaceOf = ({ actual }: Item): string =>
  actual.kind === 'trigger' ? '' : `${isRoutine(actual) ? 'routine' : 'type'} ${showName(actual.name)}`;

/**
 * For each new item, the old one whose place it takes: a routine with other argument types, or a type that
 * has become a view. Overloads pair up only where one went and one came.
 */
export function successions(
  from: ReadonlyMap<string, Item>,
  to: ReadonlyMap<string, Item>,
): Map<string, Item> {
  const gone = groupBy(
    [...from.values()].filter(({ key, actual }) => !to.has(key) && isRoutine(actual)),
    namespaceOf,
  );
  const come = groupBy(
    [...to.values()].filter(({ key, actual }) => !from.has(key) && isRoutine(actual)),
    namespaceOf,
  );
  return new Map(
    [...come].flatMap(([name, [item, more]]) => {
      const [old, others] = gone.get(name) ?? [];
      return item && old && !more && !others ? [[item.key, old] as const] : [];
    }),
  );
}

/** The routine under a former name whose privileges a new one takes over. */
export function renamedFrom(
  { actual, key, formerNames = [] }: Item,
  from: ReadonlyMap<string, Item>,
): Item | undefined {
  if (formerNames.length === 0) return undefined;
  const names = formerNames.map((name) => `routine ${showName(name)}`);
  const candidates = [...from.values()].filter((item) => names.includes(namespaceOf(item)));
  const signature = key.slice(`${actual.kind} ${showName(actual.name)}`.length);
  return (
    candidates.find((item) => item.key.endsWith(signature)) ??
    (candidates.length === 1 ? candidates[0] : undefined)
  );
}

export function changesBetween(
  from: State,
  to: State,
  forced: { readonly restate: ReadonlySet<string>; readonly rebuild: ReadonlySet<string> },
): { changes: Change[]; obstacles: Obstacle[] } {
  const olds = [...from.items.values()];
  const differences = new Map(
    olds.map(({ key, actual }) => {
      const after = to.items.get(key);
      return [key, after && differenceOf(actual, after.actual)];
    }),
  );
  const takenNames = new Set(
    [...to.items.values()].filter(({ key }) => !from.items.has(key)).map(namespaceOf),
  );

  // What is merely removed goes last, once nothing uses it, unless something new needs its name.
  const mustGoFirst = (item: Item): boolean =>
    forced.rebuild.has(item.key) ||
    differences.get(item.key) === 'rebuild' ||
    (!to.items.has(item.key) && (item.actual.kind === 'trigger' || takenNames.has(namespaceOf(item))));
  const early = reach(
    olds.filter(mustGoFirst).map(({ key }) => key),
    dependentsIn(from),
  );

  const successors = successions(from.items, to.items);
  const succeeded = new Set(successors.values());
  const changes: Change[] = olds
    .filter((item) => !to.items.has(item.key) && !succeeded.has(item))
    .map((before) => ({ action: 'drop', before, isEarly: early.has(before.key) }));
  for (const after of to.items.values()) {
    const before = from.items.get(after.key) ?? successors.get(after.key);
    const isRestated = forced.restate.has(after.key);
    if (!before) changes.push({ action: 'create', after, heir: renamedFrom(after, from.items) });
    else if (early.has(before.key)) changes.push({ action: 'rebuild', before, after });
    else if (differences.get(after.key) === 'in place' || isRestated)
      changes.push({ action: 'alter', before, after });
    else if (!equal(before.actual, after.actual)) changes.push({ action: 'attach', before, after });
  }
  const dropped = olds.filter(({ key }) => early.has(key) || !to.items.has(key));
  return {
    changes,
    obstacles: dropped
      .filter(({ blockers }) => blockers.length > 0)
      .map(({ key, blockers }) => ({ key, blockers })),
  };
}

import type { Ownership } from '../migrations/ownership.js';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { create, kindOf } from '../objects/index.js';
import type { Definition, ManagedObject, State } from '../objects/model.js';
import { initialGrants } from '../objects/shared/grants.js';
import type { Grant } from '../sql/grants.js';
import { groupBy, reach } from '../support/collections.js';
import { attach, extrasOf } from './statements.js';

const riddenBy = ({ definition }: CatalogObject): string | undefined =>
  kindOf(definition).changes.ridesOn?.(definition);

const canFetch = ({ definition }: CatalogObject): boolean => 'fetch' in kindOf(definition).ddl;

/** The hand-written objects that stand on ours, and that can be read from a database and created again. */
function carriable({ objects }: Catalog, isOurs: (key: string) => boolean): Set<string> {
  const edges = [...objects.values()]
    .filter((object) => !isOurs(object.key) && canFetch(object))
    .flatMap((object) => object.needs.map((need) => ({ need, object })));
  const users = groupBy(edges, ({ need }) => need);
  const found = reach([...objects.keys()].filter(isOurs), (key) =>
    (users.get(key) ?? []).filter(({ object }) => riddenBy(object) !== key).map(({ object }) => object.key),
  );
  return new Set([...found].filter((key) => !isOurs(key)));
}

/** The part of a catalog that is ours; and if it `carries`, the hand-written objects that stand on that. */
export function stateOf(catalog: Catalog, isOurs: (key: string) => boolean, carries = false): State {
  const objects = [...catalog.objects.values()];
  const carried = carries ? carriable(catalog, isOurs) : new Set();
  const isIn = (key: string): boolean => isOurs(key) || carried.has(key);
  const theirs = objects
    .filter(({ key }) => !isIn(key))
    .flatMap((object) => object.needs.map((key) => ({ key, object })));
  const dependents = groupBy(theirs, ({ key }) => key);
  const items = objects
    .filter(({ key }) => isIn(key))
    .map(({ key, definition, needs, unmanagedDependents }): ManagedObject => {
      const others = dependents.get(key)?.map(({ object }) => object) ?? [];
      const riders = others.filter((other) => riddenBy(other) === key);
      const recreated = riders.flatMap((rider) => [
        create(rider.definition),
        ...attach(undefined, rider.definition),
      ]);
      const actual =
        riders.length > 0 ? { ...definition, extras: [...extrasOf(definition), ...recreated] } : definition;
      const leaves = carries ? unmanagedDependents.filter(({ carry }) => carry) : [];
      const blockers = [
        ...unmanagedDependents.filter((each) => !leaves.includes(each)),
        ...others
          .filter((object) => !riders.includes(object))
          .map((object) => ({ description: object.key, storesData: false, isCarriable: canFetch(object) })),
      ];
      return {
        key,
        actual,
        source: actual,
        needs: needs.filter(isIn),
        blockers,
        carried: leaves,
        isCarried: carried.has(key),
      };
    });
  const { schemas, defaultGrants } = catalog;
  return { items: new Map(items.map((item) => [item.key, item])), schemas, defaultGrants, catalog, carries };
}

/** The same objects as in `state`, as another catalog has them. */
export const sameIn = (catalog: Catalog, { items, carries }: State): State =>
  stateOf(catalog, (key) => items.get(key)?.isCarried === false, carries);

/** Our objects as the migrations have left them, with what those record of each. */
export function ownedState(
  catalog: Catalog,
  ours: ReadonlySet<string>,
  { owned }: Ownership,
  carries = false,
): State {
  const state = stateOf(catalog, (key) => ours.has(key), carries);
  const items = [...state.items].map(([key, item]): [string, ManagedObject] => [
    key,
    { ...item, declaresGrants: owned.get(key)?.manages.includes('grants') ?? false },
  ]);
  return { ...state, items: new Map(items) };
}

/** Everything that depends on each item, directly. */
export function dependentsIn({ items }: State): (key: string) => string[] {
  const edges = groupBy(
    [...items.values()].flatMap(({ key, needs }) => needs.map((need) => ({ key, need }))),
    ({ need }) => need,
  );
  return (key) => edges.get(key)?.map((edge) => edge.key) ?? [];
}

/** The grants that an object has when it has just been created. */
export function freshGrants(definition: Definition, state: State): Grant[] | undefined {
  const privileged = kindOf(definition).ddl.privileged(definition);
  return privileged && initialGrants(privileged.class, definition.name[0], state);
}

import type { Ownership } from '../migrations/ownership.js';
import type { Catalog } from '../objects/catalog.js';
import { create, kindOf } from '../objects/index.js';
import type { Definition, ManagedObject, State } from '../objects/model.js';
import { initialGrants } from '../objects/shared/grants.js';
import type { Grant } from '../sql/grants.js';
import { groupBy } from '../support/collections.js';
import { attach, extrasOf } from './statements.js';

/** The part of a catalog that is ours. */
export function stateOf(catalog: Catalog, isOurs: (key: string) => boolean): State {
  const objects = [...catalog.objects.values()];
  const theirs = objects
    .filter(({ key }) => !isOurs(key))
    .flatMap((object) => object.needs.map((key) => ({ key, object })));
  const dependents = groupBy(theirs, ({ key }) => key);
  const items = objects
    .filter(({ key }) => isOurs(key))
    .map(({ key, definition, needs, unmanagedDependents }): ManagedObject => {
      const others = dependents.get(key)?.map(({ object }) => object) ?? [];
      const riders = others.filter(
        (other) => kindOf(other.definition).changes.ridesOn?.(other.definition) === key,
      );
      const recreated = riders.flatMap((rider) => [
        create(rider.definition),
        ...attach(undefined, rider.definition),
      ]);
      const actual =
        riders.length > 0 ? { ...definition, extras: [...extrasOf(definition), ...recreated] } : definition;
      const blockers = [
        ...unmanagedDependents,
        ...others
          .filter((object) => !riders.includes(object))
          .map((object) => ({ description: object.key, storesData: false })),
      ];
      return { key, actual, source: actual, needs: needs.filter(isOurs), blockers };
    });
  return {
    items: new Map(items.map((item) => [item.key, item])),
    schemas: catalog.schemas,
    defaultGrants: catalog.defaultGrants,
  };
}

/** Our objects as the migrations have left them, with what those record of each. */
export function ownedState(catalog: Catalog, ours: ReadonlySet<string>, { owned }: Ownership): State {
  const state = stateOf(catalog, (key) => ours.has(key));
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

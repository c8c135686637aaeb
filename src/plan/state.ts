import type { Catalog, CatalogObject, UnmanagedDependent } from '../objects/catalog.js';
import { changeComments, create } from '../sql/ddl/objects.js';
import { sortGrants } from '../sql/grants.js';
import { classOf } from './privileges.js';
import { setTriggerState } from '../objects/trigger/ddl.js';
import { viewKeyOf, type Definition, type Grant } from '../objects/model.js';
import type { Name } from '../sql/names.js';
import { groupBy } from '../support/collections.js';

/** One of our objects, on either side of a plan. */
export interface ManagedObject {
  readonly key: string;
  /** As the catalog has it. Two of these are compared. */
  readonly actual: Definition;
  /** What its CREATE is written from: the declaration, where there is one. */
  readonly source: Definition;
  readonly needs: readonly string[];
  /** What depends on it and is not ours to rebuild. */
  readonly blockers: readonly UnmanagedDependent[];
  readonly formerNames?: readonly Name[] | undefined;
  /** PostgreSQL's own validation of its body must be off. */
  readonly isUnchecked?: boolean | undefined;
  /** For a row type: the columns for which a wrapper must send a value. */
  readonly requiredColumns?: readonly string[] | undefined;
}

export interface State {
  readonly items: ReadonlyMap<string, ManagedObject>;
  readonly schemas: ReadonlySet<string>;
  readonly defaultGrants: Catalog['defaultGrants'];
}

/** A hand-written trigger on one of our views goes down with the view, and is put back. */
function ridesOn({ definition }: CatalogObject, key: string): boolean {
  return definition.kind === 'trigger' && viewKeyOf(definition.on) === key;
}

function recreate({ definition }: CatalogObject): string[] {
  const state = definition.kind === 'trigger' && definition.state ? [setTriggerState(definition)] : [];
  return [create(definition), ...state, ...changeComments(undefined, definition)];
}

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
      const riders = others.filter((object) => ridesOn(object, key));
      const actual =
        definition.kind === 'view'
          ? { ...definition, extras: [...(definition.extras ?? []), ...riders.flatMap(recreate)] }
          : definition;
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

const BUILT_IN: Readonly<Record<ReturnType<typeof classOf>, readonly Grant[]>> = {
  routine: [{ role: 'public', privilege: 'execute' }],
  type: [{ role: 'public', privilege: 'usage' }],
  table: [],
};

/** The grants that an object has when it has just been created. */
export function freshGrants(
  definition: Definition,
  { defaultGrants }: Pick<State, 'defaultGrants'>,
): Grant[] | undefined {
  if (definition.kind === 'trigger') return undefined;
  const kind = classOf(definition);
  const from = (schema: string | null): readonly Grant[] | undefined =>
    defaultGrants.find((entry) => entry.class === kind && entry.schema === schema)?.grants;
  const grants = [...(from(null) ?? BUILT_IN[kind]), ...(from(definition.name[0]) ?? [])];
  return sortGrants(new Map(grants.map((grant) => [`${grant.privilege} ${grant.role}`, grant])).values());
}

/** Everything that depends on each item, directly. */
export function dependentsIn({ items }: State): (key: string) => string[] {
  const edges = groupBy(
    [...items.values()].flatMap(({ key, needs }) => needs.map((need) => ({ key, need }))),
    ({ need }) => need,
  );
  return (key) => edges.get(key)?.map((edge) => edge.key) ?? [];
}

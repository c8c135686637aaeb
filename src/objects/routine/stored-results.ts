import { mentionFinder } from '../../sql/mentions.js';
import { showName, type Name } from '../../sql/names.js';
import { reach } from '../../support/collections.js';
import type { Catalog, CatalogObject } from '../catalog.js';
import { isRoutine } from './definition.js';

/** Which stored data relies on what a routine returns, however many calls lie between. */

const known = new WeakMap<Catalog, ReadonlyMap<string, readonly Holder[]>>();

export interface Holder {
  readonly description: string;
  /** The key of the object that it uses directly. */
  readonly through: string;
}

function holdersOn({ key, definition, unmanagedDependents }: CatalogObject): Holder[] {
  const isChecked = definition.kind === 'domain' && definition.checks.length > 0;
  return unmanagedDependents
    .filter(({ storesResults, storesData }) =>
      isChecked ? storesData : storesResults === true && isRoutine(definition),
    )
    .map(({ description }) => ({ description, through: key }));
}

function holdersByName({ objects }: Catalog): Map<string, Holder[]> {
  const mentioned = mentionFinder(
    [...objects.values()].filter(({ definition }) => isRoutine(definition)),
    ({ definition }) => definition.name,
  );
  const callees = ({ needs, definition }: CatalogObject): CatalogObject[] => [
    ...needs.flatMap((key) => objects.get(key) ?? []),
    ...(isRoutine(definition) ? mentioned(definition.body) : []),
  ];
  const byName = new Map<string, Holder[]>();
  for (const object of objects.values()) {
    const holders = holdersOn(object);
    const names =
      holders.length > 0
        ? new Set([...reach([object], callees)].map(({ definition }) => showName(definition.name)))
        : [];
    for (const name of names) byName.set(name, [...(byName.get(name) ?? []), ...holders]);
  }
  return byName;
}

/** By name, since a body does not say which overload it means. */
export function holdersOf(name: Name, catalog: Catalog): readonly Holder[] {
  const byName = known.get(catalog) ?? holdersByName(catalog);
  known.set(catalog, byName);
  return byName.get(showName(name)) ?? [];
}

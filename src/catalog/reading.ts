import type { Connection } from '../database/connection.js';
import type { CatalogReader, ReadObject, Relation } from '../objects/catalog.js';
import { ALL_KINDS } from '../objects/index.js';
import type { TypeOf } from '../objects/shared/catalog-sql.js';
import { groupBy, reach } from '../support/collections.js';
import { readDependencies, type Dependency } from './dependencies.js';
import { readRelations } from './relations.js';
import { changedBetween, oidList, readVersions, withParts, type Versions } from './versions.js';

/** The costly part of a catalog, from which the next need read only what has changed. */
export interface Reading {
  readonly versions: Versions;
  readonly relations: ReadonlyMap<number, Relation>;
  /** By their `id`. */
  readonly objects: ReadonlyMap<string, ReadObject>;
  readonly dependencies: readonly Dependency[];
}

const oidOf = (id: string): number => Number(id.slice(1));

/** What has changed, and what is printed from that. Nothing if that may be anything. */
async function staleIn(
  connection: Connection,
  { versions: before, dependencies }: Reading,
  versions: Versions,
): Promise<Set<number> | undefined> {
  const changed = changedBetween(before, versions);
  if (!changed?.length) return changed && new Set();
  const dependents = groupBy(dependencies, ({ to }) => to);
  const above = (oid: number): number[] =>
    ['p', 'r', 't']
      .flatMap((letter) => dependents.get(letter + String(oid)) ?? [])
      .map(({ from }) => oidOf(from));
  return withParts(connection, reach(changed, above));
}

/** What has not changed since `previous` is the very same data. */
export async function takeReading(
  connection: Connection,
  typeOf: TypeOf,
  previous: Reading | undefined,
): Promise<Reading> {
  const versions = await readVersions(connection);
  const stale = previous && (await staleIn(connection, previous, versions));
  if (previous && stale?.size === 0) return previous;

  const only = stale && oidList(stale);
  const json: CatalogReader['json'] = (query) =>
    connection.json(only ? `select * from (${query}) as each where oid = any (${only}::int8[])` : query);
  const kept = <T>(items: Iterable<T> | undefined, oids: (item: T) => number[]): T[] =>
    stale ? [...(items ?? [])].filter((item) => !oids(item).some((oid) => stale.has(oid))) : [];

  const relations = new Map([
    ...kept(previous?.relations, ([oid]) => [oid]),
    ...(await readRelations({ json, typeOf })),
  ]);
  const objects = new Map(kept(previous?.objects, ([id]) => [oidOf(id)]));
  for (const kind of ALL_KINDS)
    for (const object of await kind.read({ json, typeOf, relations })) objects.set(object.id, object);
  const dependencies = [
    ...kept(previous?.dependencies, ({ from, referenced }) => [oidOf(from), referenced]),
    ...(await readDependencies(connection, only)),
  ];
  return { versions, relations, objects, dependencies };
}

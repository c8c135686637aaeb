import type { Connection } from '../database/connection.js';
import type { Catalog, CatalogObject, DefaultGrants, ReadObject } from '../objects/catalog.js';
import { keyOf } from '../objects/index.js';
import { grantsOf, toGrants, type RawGrants } from '../objects/shared/catalog-sql.js';
import { showName, type Name } from '../sql/names.js';
import { groupBy, sortBy } from '../support/collections.js';
import type { Dependency } from './dependencies.js';
import { takeReading, type Reading } from './reading.js';
import { readTypes } from './types.js';

/** Settings that bear on how PostgreSQL prints names and constants. */
const NEUTRAL_OUTPUT = `set local search_path = ''; set local datestyle = 'ISO, MDY'; set local intervalstyle = 'postgres';
  set local timezone = 'UTC'; set local extra_float_digits = 1; set local bytea_output = 'hex';
  set local quote_all_identifiers = off; set local standard_conforming_strings = on; set local jit = off`;

/** Runs work, inside a transaction, in which PostgreSQL prints as it does for the catalog. */
export function withNeutralOutput<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  return connection.tentatively(work, NEUTRAL_OUTPUT);
}

function link(
  found: ReadonlyMap<string, ReadObject>,
  names: ReadonlyMap<string, Name>,
  dependencies: readonly Dependency[],
): CatalogObject[] {
  const keys = new Map([...found].map(([id, { definition }]) => [id, keyOf(definition)]));
  const real = dependencies.filter(({ from, to, unmanaged }) => from !== to || unmanaged);
  const outgoing = groupBy(
    real.filter(({ unmanaged }) => !unmanaged),
    ({ from }) => from,
  );
  const unmanagedDependents = groupBy(
    real.filter(({ unmanaged }) => unmanaged),
    ({ to }) => to,
  );
  return [...found.values()].map(({ id, ...object }) => ({
    ...object,
    key: keys.get(id) ?? '',
    needs: [...new Set(outgoing.get(id)?.flatMap(({ to }) => keys.get(to) ?? []))].sort(),
    uses: (outgoing.get(id) ?? []).flatMap(({ to, column }) => {
      const name = names.get(to);
      return name ? [{ name, column: column ?? undefined }] : [];
    }),
    unmanagedDependents: sortBy(
      new Map(
        unmanagedDependents
          .get(id)
          ?.flatMap(({ unmanaged }) => (unmanaged ? [[unmanaged.description, unmanaged]] : [])),
      ).values(),
      ({ description }) => description,
    ),
  }));
}

async function readDefaultGrants(connection: Connection): Promise<DefaultGrants[]> {
  const rows = await connection.json<Omit<DefaultGrants, 'grants'> & { grants: RawGrants }>(`
    select pg_get_userbyid(defaclrole) as owner, nspname as schema, case defaclobjtype when 'f' then 'routine' when 'r' then 'table' else 'type' end as class,
      ${grantsOf('defaclacl', 'defaclrole')} as grants
    from pg_default_acl left join pg_namespace n on n.oid = defaclnamespace
    where defaclobjtype in ('f', 'r', 'T')`);
  return rows.map((row) => ({ ...row, grants: toGrants(row.grants) }));
}

/** Each connection's next reading starts from its last. */
export const lastReadings = new WeakMap<Connection, Reading>();

async function read(connection: Connection): Promise<Catalog> {
  const types = await readTypes(connection);
  const reading = await takeReading(connection, types.typeOf, lastReadings.get(connection));
  lastReadings.set(connection, reading);
  const { relations, objects: found, dependencies } = reading;
  const names = new Map<string, Name>([
    ...[...types.byOid].map(([oid, { name }]) => [`t${oid}`, name] as const),
    ...[...relations].map(([oid, { name }]) => [`r${oid}`, name] as const),
    ...[...found].map(([id, { definition }]) => [id, definition.name] as const),
  ]);
  const objects = link(found, names, dependencies);
  const [allDefaultGrants, user] = [
    await readDefaultGrants(connection),
    await connection.value('select current_user'),
  ];
  return {
    objects: new Map(sortBy(objects, ({ key }) => key).map((object) => [object.key, object])),
    relations: new Map(
      sortBy(
        [...relations.values()].map((relation) => [showName(relation.name), relation] as const),
        ([name]) => name,
      ),
    ),
    types: types.byName,
    typeByOid: types.byOid,
    securedTables: new Set(
      (await connection.run('select oid from pg_class where relrowsecurity')).flatMap(([oid]) => {
        const relation = relations.get(Number(oid));
        return relation ? showName(relation.name) : [];
      }),
    ),
    schemas: new Set((await connection.run('select nspname from pg_namespace')).map(([name]) => name ?? '')),
    defaultGrants: allDefaultGrants.filter(({ owner }) => owner === user),
    allDefaultGrants,
  };
}

/** Reads within the caller's transaction. */
export function readCatalog(connection: Connection): Promise<Catalog> {
  return withNeutralOutput(connection, () => read(connection));
}

/** Reads in a transaction of its own, from one snapshot, and can write nothing. */
export function snapshotCatalog(connection: Connection): Promise<Catalog> {
  return connection.rolledBack(async () => {
    await connection.run('set transaction isolation level repeatable read, read only');
    return readCatalog(connection);
  });
}

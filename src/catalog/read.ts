import type { Connection } from '../database/connection.js';
import { keyOf } from '../objects/model.js';
import { showName, type Name } from '../sql/names.js';
import { groupBy, sortBy } from '../support/collections.js';
import { readDependencies, type Dependency } from './dependencies.js';
import { grantsOf, PUBLIC_USAGE, toGrants, type RawGrants } from '../objects/shared/catalog-sql.js';
import type { Catalog, CatalogObject, DefaultGrants } from '../objects/catalog.js';
import { byColumn, plainColumns, readRelations, type ReadRelation } from './relations.js';
import { readRoutines, type ReadObject } from '../objects/routine/read.js';
import { readTriggers } from '../objects/trigger/read.js';
import { readTypes, type RawType } from './types.js';

/** Settings that bear on how PostgreSQL prints names and constants. */
const NEUTRAL_OUTPUT = `set local search_path = ''; set local datestyle = 'ISO, MDY'; set local intervalstyle = 'postgres';
  set local timezone = 'UTC'; set local extra_float_digits = 1; set local bytea_output = 'hex';
  set local quote_all_identifiers = off; set local standard_conforming_strings = on; set local jit = off`;

/** Runs work, inside a transaction, in which PostgreSQL prints as it does for the catalog. */
export function withNeutralOutput<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  return connection.tentatively(async () => {
    await connection.run(NEUTRAL_OUTPUT);
    return work();
  });
}

function typeObjects(types: readonly RawType[], relations: readonly ReadRelation[]): [string, ReadObject][] {
  const composites = new Map(
    relations
      .filter(({ relation }) => relation.kind === 'composite')
      .map(({ oid, relation }) => [oid, relation]),
  );
  return types.flatMap(({ oid, name, kind, detail, relation: relationOid }): [string, ReadObject][] => {
    if (!detail || detail.inExtension) return [];
    const { owner, labels } = detail;
    const common = {
      name,
      comment: detail.comment ?? undefined,
      grants: toGrants(detail.grants ?? PUBLIC_USAGE),
    };
    if (kind === 'e') return [[`t${oid}`, { oid, owner, definition: { kind: 'enum', labels, ...common } }]];
    const relation = composites.get(relationOid);
    if (!relation) return [];
    const definition = {
      kind: 'rowType',
      columns: plainColumns(relation),
      columnComments: byColumn(relation, 'comment'),
      ...common,
    } as const;
    return [[`r${relationOid}`, { oid, owner, definition }]];
  });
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
  return [...found].map(([id, object]) => ({
    ...object,
    key: keys.get(id) ?? '',
    needs: [...new Set(outgoing.get(id)?.flatMap(({ to }) => keys.get(to) ?? []))].sort(),
    uses: (outgoing.get(id) ?? []).flatMap(({ to, column }) => {
      const name = names.get(to);
      return name ? [{ name, column: column ?? undefined }] : [];
    }),
    unmanagedDependents: sortBy(
      unmanagedDependents.get(id)?.flatMap(({ unmanaged }) => unmanaged ?? []) ?? [],
      ({ description }) => description,
    ),
  }));
}

async function readDefaultGrants(connection: Connection): Promise<DefaultGrants[]> {
  const rows = await connection.json<Omit<DefaultGrants, 'grants'> & { grants: RawGrants }>(`
    select nspname as schema, case defaclobjtype when 'f' then 'routine' when 'r' then 'table' else 'type' end as class,
      ${grantsOf('defaclacl', 'defaclrole')} as grants
    from pg_default_acl left join pg_namespace n on n.oid = defaclnamespace
    where pg_get_userbyid(defaclrole) = current_user and defaclobjtype in ('f', 'r', 'T')`);
  return rows.map((row) => ({ ...row, grants: toGrants(row.grants) }));
}

async function read(connection: Connection): Promise<Catalog> {
  const types = await readTypes(connection);
  const relations = await readRelations(connection, types.typeOf);
  const found = new Map<string, ReadObject>([
    ...typeObjects(types.raw, relations),
    ...relations.flatMap(({ oid, owner, view }) =>
      view ? [[`r${oid}`, { oid, owner, definition: view }] as const] : [],
    ),
    ...(await readRoutines(connection, types.typeOf)).map((routine) => [`p${routine.oid}`, routine] as const),
    ...(await readTriggers(connection)).map((trigger) => [`g${trigger.oid}`, trigger] as const),
  ]);
  const names = new Map<string, Name>([
    ...types.raw.map(({ oid, name }) => [`t${oid}`, name] as const),
    ...relations.map(({ oid, relation }) => [`r${oid}`, relation.name] as const),
    ...[...found].map(([id, { definition }]) => [id, definition.name] as const),
  ]);
  const objects = link(found, names, await readDependencies(connection));
  return {
    objects: new Map(sortBy(objects, ({ key }) => key).map((object) => [object.key, object])),
    relations: new Map(
      sortBy(
        relations.map(({ relation }) => [showName(relation.name), relation] as const),
        ([name]) => name,
      ),
    ),
    types: types.byName,
    typeByOid: types.byOid,
    schemas: new Set((await connection.run('select nspname from pg_namespace')).map(([name]) => name ?? '')),
    defaultGrants: await readDefaultGrants(connection),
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

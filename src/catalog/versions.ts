import type { Connection } from '../database/connection.js';

/**
 * Tells which objects have changed between two moments, whatever ran in between. PostgreSQL writes a changed row
 * anew, so the places and the transactions of an object's rows make a version of it that is cheap to take.
 */

/** By OID: a hash of the object's rows, a space, and its name if other objects are printed with it. */
export type Versions = ReadonlyMap<number, string>;

const ROW = 'hashtid(x.ctid) # hashtext(x.xmin::text)';

/** Each catalog, and the column that says whose row it is. */
const PARTS = [
  ['oid', 'pg_trigger x'],
  ['oid', 'pg_policy x'],
  ['attrelid', 'pg_attribute x', 'attnum > 0'],
  ['adrelid', 'pg_attrdef x'],
  ['indrelid', 'pg_index x'],
  ['ev_class', 'pg_rewrite x'],
  ['enumtypid', 'pg_enum x'],
  ['objoid', 'pg_description x'],
  ['greatest(conrelid, contypid)', 'pg_constraint x'],
  // A foreign key is read with the names of the columns that it refers to.
  [
    'conrelid',
    `pg_constraint join pg_attribute x on contype = 'f' and attrelid = confrelid and attnum = any (confkey)`,
  ],
  ['objid', 'pg_depend x', `deptype = 'e'`],
  // What has no version of its own shows in that of the function or the type that it needs.
  [
    'refobjid',
    'pg_depend x',
    `refclassid in ('pg_proc'::regclass, 'pg_type'::regclass) and deptype <> 'i'
      and classid not in ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass)`,
  ],
] as const;

const NAMED = {
  pg_class: 'relnamespace, relname',
  pg_proc: 'pronamespace, proname',
  pg_type: 'typnamespace, typname',
  pg_enum: 'enumlabel',
  pg_namespace: 'nspname',
  pg_collation: 'collnamespace, collname',
  pg_operator: 'oprnamespace',
  pg_opclass: 'opcnamespace, opcname',
  pg_ts_config: 'cfgnamespace, cfgname',
  pg_ts_dict: 'dictnamespace, dictname',
};

const FIRST_USER_OID = 16384;

const ROWS = [
  ...PARTS.map(
    ([owner, from, condition = 'true']) =>
      `select ${owner}, ${ROW}, null::int4 from ${from} where ${owner} >= ${FIRST_USER_OID} and ${condition}`,
  ),
  ...Object.entries(NAMED).map(
    ([catalog, name]) =>
      `select oid, ${ROW}, hashtext(concat(${name})) from ${catalog} x where oid >= ${FIRST_USER_OID} ${catalog === 'pg_namespace' ? `or nspname = 'public'` : ''}`,
  ),
  'select oid, 0, hashtext(rolname) from pg_roles',
];

const QUERY = `select string_agg(version, ',') from (
  select concat(oid, ':', sum(hash), ' ', max(name)) as version from (${ROWS.join(' union all ')}) as r (oid, hash, name) group by oid) as v`;

export async function readVersions(connection: Connection): Promise<Versions> {
  const versions = new Map<number, string>();
  for (const entry of (await connection.value(QUERY))?.split(',') ?? [])
    versions.set(parseInt(entry, 10), entry.slice(entry.indexOf(':') + 1));
  return versions;
}

const nameIn = (version: string): string => version.slice(version.indexOf(' '));

/** What is new, changed or gone. Nothing if something was renamed, which may show anywhere. */
export function changedBetween(before: Versions, after: Versions): number[] | undefined {
  const changed = [...before.keys()].filter((oid) => !after.has(oid));
  for (const [oid, version] of after) {
    const old = before.get(oid);
    if (old === version) continue;
    if (old !== undefined && nameIn(old) !== nameIn(version)) return undefined;
    changed.push(oid);
  }
  return changed;
}

export const oidList = (oids: Iterable<number>): string => `'{${[...oids].join()}}'::oid[]`;

/** Adds the things that have an OID of their own, but belong to one of these. */
export async function withParts(connection: Connection, oids: ReadonlySet<number>): Promise<Set<number>> {
  const own = `any (${oidList(oids)})`;
  const parts = await connection.run(`
    select unnest(array[oid, typarray]) from pg_type where oid = ${own} or typrelid = ${own}
    union all select oid from pg_rewrite where ev_class = ${own}
    union all select oid from pg_attrdef where adrelid = ${own}
    union all select indexrelid from pg_index where indrelid = ${own}
    union all select oid from pg_constraint where conrelid = ${own} or contypid = ${own}`);
  return new Set([...oids, ...parts.map(([oid]) => Number(oid))]);
}

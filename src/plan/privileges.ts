import type { Privileged } from '../objects/kind.js';
import { dollarQuoted, literal } from '../sql/quote.js';

/**
 * Dropping an object loses its owner and its grants, and a target database may have some that no migration
 * made. So a migration that rebuilds objects notes them first and puts them back afterwards.
 */

/** For each class of object: how GRANT names it, how its name is resolved, and where the catalog keeps its rights. */
const CLASSES = {
  routine: { cast: 'regprocedure', table: 'pg_proc', owner: 'proowner', acl: 'proacl', letter: 'f' },
  table: { cast: 'regclass', table: 'pg_class', owner: 'relowner', acl: 'relacl', letter: 'r' },
  type: { cast: 'regtype', table: 'pg_type', owner: 'typowner', acl: 'typacl', letter: 'T' },
} as const;

type Class = keyof typeof CLASSES;

/** A subquery that gives the owner and the grants of the object called `name`. */
function rightsOf(classes: readonly Class[], name: string, indent: string): string {
  return classes
    .map((kind) => {
      const { cast, table, owner, acl, letter } = CLASSES[kind];
      return (
        `select ${owner} as owner, coalesce(${acl}, acldefault('${letter}', ${owner})) as acl from ${table}\n` +
        `${indent}where oid = case o.class when '${kind}' then to_${cast}(${name}) end`
      );
    })
    .join(`\n${indent}union all `);
}

const SETTING = `'pg_routines.privileges'`;

export type Replacement = readonly [old: Privileged, rebuilt: Privileged];

const classesOf = (pairs: readonly Replacement[]): Class[] => [...new Set(pairs.map(([old]) => old.class))];

export function notePrivileges(pairs: readonly Replacement[]): string {
  const classes = classesOf(pairs);
  const rows = pairs.map(
    ([old, rebuilt]) => `(${[old.class, old.name, rebuilt.name].map(literal).join(', ')})`,
  );
  const columns = `
      union all
      select attname, (aclexplode(attacl)).* from pg_attribute
      where attrelid = case o.class when 'table' then to_regclass(o.old) end`;
  return `-- Note the owner and grants that this database has given to what is about to be rebuilt.
do ${dollarQuoted(`
begin
  perform set_config(${SETTING}, coalesce(json_agg(json_build_object(
    'class', o.class, 'name', o.new, 'owner', r.owner,
    'grants', (select json_agg(g) from (
      select null::name as attname, * from aclexplode(r.acl)${classes.includes('table') ? columns : ''}) g)
  )), '[]')::text, false)
  from (values
    ${rows.join(',\n    ')}
  ) as o (class, old, new), lateral (
    ${rightsOf(classes, 'o.old', '    ')}
  ) as r;
end `)}`;
}

export function restorePrivileges(pairs: readonly Replacement[]): string {
  const classes = classesOf(pairs);
  const role = `coalesce(nullif(g.grantee, 0)::regrole::text, 'public')`;
  const columnSurvives = `
      where attname is null or attname in (
        select attname from pg_attribute where attrelid = case o.class when 'table' then to_regclass(o.name) end)`;
  return `-- Give the rebuilt objects the owner and grants that were noted.
do ${dollarQuoted(`
declare
  o record;
  g record;
begin
  for o in select * from json_to_recordset(current_setting(${SETTING})::json)
    as (class text, name text, owner oid, grants json)
  loop
    execute format('alter %s %s owner to %s', o.class, o.name, o.owner::regrole);
    for g in select distinct (aclexplode(acl)).grantee from (
      ${rightsOf(classes, 'o.name', '      ')}) as r
    loop
      execute format('revoke all on %s %s from %s', o.class, o.name, ${role});
    end loop;
    for g in select * from json_to_recordset(nullif(o.grants::text, 'null')::json)
      as (attname name, grantee oid, privilege_type text, is_grantable boolean)${classes.includes('table') ? columnSurvives : ''}
    loop
      execute format('grant %s %s on %s %s to %s %s', g.privilege_type, '(' || quote_ident(g.attname) || ')',
        o.class, o.name, ${role},
        case when g.is_grantable then 'with grant option' end);
    end loop;
  end loop;
end `)}`;
}

import { kindOf } from '../objects/index.js';
import type { Privileged } from '../objects/kind.js';
import type { Definition } from '../objects/model.js';
import { dollarQuoted, literal } from '../sql/quote.js';
import { regrant } from './statements.js';

/**
 * A target database has owners and grants that no migration made, so these statements look them up as they run.
 * A rebuilt object gets back what it had. A new one with `grants` loses what default privileges have given it.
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

const GRANTEE = `coalesce(nullif(g.grantee, 0)::regrole::text, 'public')`;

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
      execute format('revoke all on %s %s from %s', o.class, o.name, ${GRANTEE});
    end loop;
    for g in select * from json_to_recordset(nullif(o.grants::text, 'null')::json)
      as (attname name, grantee oid, privilege_type text, is_grantable boolean)${classes.includes('table') ? columnSurvives : ''}
    loop
      execute format('grant %s %s on %s %s to %s %s', g.privilege_type, '(' || quote_ident(g.attname) || ')',
        o.class, o.name, ${GRANTEE},
        case when g.is_grantable then 'with grant option' end);
    end loop;
  end loop;
end `)}`;
}

function revokeAll(objects: readonly Privileged[]): string {
  const classes = [...new Set(objects.map((object) => object.class))];
  const columns = `
      union all
      select (aclexplode(attacl)).* from pg_attribute
      where attrelid = case o.class when 'table' then to_regclass(o.name) end`;
  return `-- Take away whatever else this database has granted, as by default privileges. Only the grants below remain.
do ${dollarQuoted(`
declare
  g record;
begin
  for g in select distinct o.class, o.name, a.grantee from (values
      ${objects.map((object) => `(${literal(object.class)}, ${literal(object.name)})`).join(',\n      ')}
    ) as o (class, name), lateral (
      ${rightsOf(classes, 'o.name', '      ')}
    ) as r, lateral (
      select * from aclexplode(r.acl)${classes.includes('table') ? columns : ''}
    ) as a where a.grantee <> r.owner
  loop
    execute format('revoke all on %s %s from %s', g.class, g.name, ${GRANTEE});
  end loop;
end `)}`;
}

/** Leaves these objects with their grants and their owners' rights, and nothing else. */
export function settleGrants(definitions: readonly Definition[]): string[] {
  const objects = definitions.flatMap((definition) => kindOf(definition).ddl.privileged(definition) ?? []);
  return objects.length > 0 ? [revokeAll(objects), ...definitions.flatMap((each) => regrant([], each))] : [];
}

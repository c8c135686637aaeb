import type { TestDatabase } from './database.js';

const USERS = `nspname !~ '^pg_' and nspname not in ('information_schema', 'routines_ledger')`;

const acl = (column: string, letter: string, owner: string) =>
  `(select string_agg(item::text, ' ' order by item::text) from unnest(coalesce(${column}, acldefault('${letter}', ${owner}))) item)`;

/** Everything in a database, as PostgreSQL itself prints it. It shares no code with the catalog reader that it judges. */
export async function schemaOf({ rows }: Pick<TestDatabase, 'rows'>): Promise<string[]> {
  const found = await rows(`
    select concat_ws(' | ', pg_get_functiondef(p.oid), ${acl('proacl', 'f', 'proowner')}, obj_description(p.oid, 'pg_proc')) as text
    from pg_proc p join pg_namespace n on n.oid = pronamespace where ${USERS} and prokind in ('f', 'p')
    union all
    select concat_ws(' | ', c.oid::regclass, relkind, relispopulated, reloptions, ${acl('relacl', 'r', 'relowner')}, obj_description(c.oid, 'pg_class'),
      case when relkind in ('v', 'm') then pg_get_viewdef(c.oid) end,
      (select string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), pg_get_expr(adbin, adrelid), attacl, col_description(c.oid, attnum)), ', ' order by attnum)
       from pg_attribute left join pg_attrdef on adrelid = attrelid and adnum = attnum where attrelid = c.oid and attnum > 0 and not attisdropped))
    from pg_class c join pg_namespace n on n.oid = relnamespace where ${USERS} and relkind in ('r', 'v', 'c', 'm')
    union all
    select concat_ws(' | ', t.oid::regtype, array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder), obj_description(t.oid, 'pg_type'))
    from pg_type t join pg_namespace n on n.oid = typnamespace where ${USERS} and typtype in ('e', 'c')
    union all select concat_ws(' | ', pg_get_triggerdef(oid), tgenabled, obj_description(oid, 'pg_trigger')) from pg_trigger where not tgisinternal
    union all select concat_ws(' | ', t.oid::regtype, format_type(typbasetype, typtypmod), typnotnull, typdefault, obj_description(t.oid, 'pg_type'))
    from pg_type t join pg_namespace n on n.oid = typnamespace where ${USERS} and typtype = 'd'
    union all select concat_ws(' | ', conname, pg_get_constraintdef(k.oid), obj_description(k.oid, 'pg_constraint'))
    from pg_constraint k join pg_namespace n on n.oid = connamespace where ${USERS} and contype in ('c', 'x')
    union all select indexdef from pg_indexes where schemaname !~ '^pg_|^routines_ledger$'
    union all select p::text from pg_policies p
    union all select definition from pg_rules where schemaname <> 'pg_catalog'
    union all select 'schema ' || nspname from pg_namespace where ${USERS}`);
  return found.map(({ text }) => text).sort();
}

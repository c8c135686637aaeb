import type { Connection } from '../database/connection.js';
import type { UnmanagedDependent } from '../objects/catalog.js';

/** One object's dependency on another. Each is a letter for its catalog, then its OID. */
export interface Dependency {
  readonly from: string;
  readonly to: string;
  /** The OID of the very thing that it needs, which may be the array type or the row type of `to`. */
  readonly referenced: number;
  readonly column: string | null;
  /** Set unless the dependent is of a kind that we manage. */
  readonly unmanaged: UnmanagedDependent | null;
}

/** `k` is a constraint, `c` an index or a default's table, and `f` a default. Each `fetch` is itself SQL, to run on the target. */
const CARRY = `case
  when k.conrelid <> 0 and k.contype in ('c', 'x') then json_build_object(
    'drop', format('alter table %s drop constraint %I', k.conrelid::regclass, k.conname),
    'fetch', format('(select concat(%L, pg_get_constraintdef(oid), %L || quote_literal(obj_description(oid, ''pg_constraint'')))
    from pg_constraint where conrelid = %L::regclass and conname = %L)',
      format('alter table %s add constraint %I ', k.conrelid::regclass, k.conname),
      format('; comment on constraint %I on %s is ', k.conname, k.conrelid::regclass), k.conrelid::regclass, k.conname),
    'cost', 'it is validated again, which reads its whole table under an exclusive lock')
  when c.relkind in ('i', 'I') then json_build_object(
    'drop', format('drop index %s', c.oid::regclass),
    'fetch', format('(select concat(replace(pg_get_indexdef(oid), '' ON ONLY '', '' ON ''),
      %L || (select quote_ident(spcname) from pg_tablespace where oid = reltablespace), %L || quote_literal(obj_description(oid, ''pg_class'')))
    from pg_class where oid = %L::regclass)',
      format('; alter index %s set tablespace ', c.oid::regclass), format('; comment on index %s is ', c.oid::regclass), c.oid::regclass),
    'cost', 'it is built again, which reads its whole table under an exclusive lock')
  when g.attgenerated = '' then json_build_object(
    'drop', format('alter table only %s alter %I drop default', c.oid::regclass, g.attname),
    'fetch', format('(select %L || pg_get_expr(adbin, adrelid) from pg_attrdef join pg_attribute on (attrelid, attnum) = (adrelid, adnum)
    where adrelid = %L::regclass and attname = %L)',
      format('alter table only %s alter %I set default ', c.oid::regclass, g.attname), c.oid::regclass, g.attname))
  end`;

/**
 * A view stands for its rules and defaults; a domain for its constraints; a relation for its row type; a type for its
 * array type; and an index or a constraint of a partitioned table for those of its partitions.
 */
const QUERY = `
  select
    case when d.classid = 'pg_proc'::regclass then 'p' when d.classid = 'pg_trigger'::regclass then 'g'
      when d.classid = 'pg_policy'::regclass then 'o' when m.oid is not null then 't' else 'r' end
      || coalesce(m.oid, c.oid, d.objid) as "from",
    case when d.refclassid = 'pg_proc'::regclass then 'p' || d.refobjid
      when d.refclassid = 'pg_class'::regclass then 'r' || d.refobjid
      when e.typrelid <> 0 then 'r' || e.typrelid else 't' || e.oid end as "to",
    d.refobjid::int8 as referenced, a.attname as "column",
    case when coalesce(c.relkind in ('v', 'c', 'm'), p.prokind in ('f', 'p'),
        m.oid is not null or d.classid in ('pg_trigger'::regclass, 'pg_policy'::regclass)) then null
      else json_build_object(
        'description', case when k.oid is null then pg_describe_object(d.classid, d.objid, d.objsubid)
          else pg_describe_object('pg_constraint'::regclass, k.oid, 0) end,
        'storesData', d.classid = 'pg_class'::regclass and c.relkind in ('r', 'p'),
        'storesResults', c.relkind in ('i', 'I') or g.attgenerated = 's' or k.contype = 'c'
          or (d.classid = 'pg_class'::regclass and c.relkind = 'p' and d.refclassid = 'pg_proc'::regclass),
        'carry', ${CARRY}) end as unmanaged
  from pg_depend d
    left join pg_rewrite w on d.classid = 'pg_rewrite'::regclass and w.oid = d.objid
    left join pg_attrdef f on d.classid = 'pg_attrdef'::regclass and f.oid = d.objid
    left join pg_attribute g on g.attrelid = f.adrelid and g.attnum = f.adnum
    left join pg_class c on c.oid = coalesce(w.ev_class, f.adrelid, case when d.classid = 'pg_class'::regclass then d.objid end)
    left join pg_depend x on c.relkind in ('i', 'I') and (x.classid, x.objid, x.deptype) = ('pg_class'::regclass, c.oid, 'i')
      and x.refclassid = 'pg_constraint'::regclass
    left join pg_constraint k on k.oid = case when d.classid = 'pg_constraint'::regclass then d.objid else x.refobjid end
    left join pg_type m on m.typtype = 'd' and m.oid = case when d.classid = 'pg_type'::regclass then d.objid else k.contypid end
    left join pg_proc p on d.classid = 'pg_proc'::regclass and p.oid = d.objid
    left join pg_type t on d.refclassid = 'pg_type'::regclass and t.oid = d.refobjid
    left join pg_type e on e.oid = case when t.typcategory = 'A' and t.typtype = 'b' then t.typelem else t.oid end
    left join pg_attribute a on d.refclassid = 'pg_class'::regclass and a.attrelid = d.refobjid and a.attnum = d.refobjsubid
    left join pg_class r on d.refclassid = 'pg_class'::regclass and r.oid = d.refobjid
  where d.refobjid >= 16384 and d.deptype in ('n', 'a')
    and d.refclassid in ('pg_proc'::regclass, 'pg_class'::regclass, 'pg_type'::regclass)
    and k.conislocal is not false and (c.relkind in ('i', 'I') and c.relispartition) is not true
    and (r.oid is null or r.relkind in ('v', 'c') or c.relkind = 'v' or (r.relkind = 'm' and c.relkind is distinct from 'i')
      or d.classid in ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass))`;

/** `only` is an array of OIDs, of which one must be at either end. */
export function readDependencies(connection: Connection, only?: string): Promise<Dependency[]> {
  return connection.json<Dependency>(
    only ? `${QUERY} and (d.objid = any (${only}) or d.refobjid = any (${only}))` : QUERY,
  );
}

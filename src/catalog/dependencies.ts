import type { Connection } from '../database/connection.js';
import type { UnmanagedDependent } from '../objects/catalog.js';

/** One object's dependency on another. Each is a letter for its catalog, then its OID. */
export interface Dependency {
  readonly from: string;
  readonly to: string;
  readonly column: string | null;
  /** Set unless the dependent is of a kind that we manage. */
  readonly unmanaged: UnmanagedDependent | null;
}

/** A view stands for its rules and defaults; a relation for its row type; a type for its array type. */
const QUERY = `
  select
    case d.classid when 'pg_proc'::regclass then 'p' when 'pg_trigger'::regclass then 'g' else 'r' end
      || coalesce(c.oid, d.objid) as "from",
    case when d.refclassid = 'pg_proc'::regclass then 'p' || d.refobjid
      when d.refclassid = 'pg_class'::regclass then 'r' || d.refobjid
      when e.typrelid <> 0 then 'r' || e.typrelid else 't' || e.oid end as "to",
    a.attname as "column",
    case when coalesce(c.relkind in ('v', 'c'), p.prokind in ('f', 'p'), d.classid = 'pg_trigger'::regclass) then null
      else json_build_object(
        'description', case when c.relkind = 'm' then 'materialized view ' || c.oid::regclass
          else pg_describe_object(d.classid, d.objid, d.objsubid) end,
        'storesData', d.classid = 'pg_class'::regclass and c.relkind in ('r', 'p', 'm'),
        'storesResults', c.relkind in ('i', 'I') or exists (
          select from pg_attribute g where g.attrelid = f.adrelid and g.attnum = f.adnum and g.attgenerated = 's')) end as unmanaged
  from pg_depend d
    left join pg_rewrite w on d.classid = 'pg_rewrite'::regclass and w.oid = d.objid
    left join pg_attrdef f on d.classid = 'pg_attrdef'::regclass and f.oid = d.objid
    left join pg_class c on c.oid = coalesce(w.ev_class, f.adrelid, case when d.classid = 'pg_class'::regclass then d.objid end)
    left join pg_proc p on d.classid = 'pg_proc'::regclass and p.oid = d.objid
    left join pg_type t on d.refclassid = 'pg_type'::regclass and t.oid = d.refobjid
    left join pg_type e on e.oid = case when t.typcategory = 'A' and t.typtype = 'b' then t.typelem else t.oid end
    left join pg_attribute a on d.refclassid = 'pg_class'::regclass and a.attrelid = d.refobjid and a.attnum = d.refobjsubid
    left join pg_class r on d.refclassid = 'pg_class'::regclass and r.oid = d.refobjid
  where d.refobjid >= 16384 and d.deptype in ('n', 'a')
    and d.refclassid in ('pg_proc'::regclass, 'pg_class'::regclass, 'pg_type'::regclass)
    and (r.oid is null or r.relkind in ('v', 'c') or d.classid in ('pg_rewrite'::regclass, 'pg_trigger'::regclass) or c.relkind = 'v')`;

export function readDependencies(connection: Connection): Promise<Dependency[]> {
  return connection.json<Dependency>(QUERY);
}

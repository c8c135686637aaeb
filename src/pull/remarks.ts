import { Connection } from '../database/connection.js';
import type { Catalog } from '../objects/catalog.js';
import { USER_SCHEMA } from '../objects/shared/catalog-sql.js';

/** An object, and what there is to say about it. */
export interface Remark {
  readonly object: string;
  readonly reason: string;
}

const OTHER_KINDS = `
  select case prokind when 'a' then 'aggregate ' else 'window function ' end || p.oid::regprocedure, 'the DSL has no such kind'
  from pg_proc p join pg_namespace n on n.oid = pronamespace
  where prokind in ('a', 'w') and ${USER_SCHEMA} and p.oid not in (select objid from pg_depend where deptype = 'e')
  union all
  select 'rule ' || rulename || ' on ' || c.oid::regclass, 'the DSL has no such kind'
  from pg_rewrite join pg_class c on c.oid = ev_class join pg_namespace n on n.oid = relnamespace
  where rulename <> '_RETURN' and ${USER_SCHEMA}
  union all select 'event trigger ' || evtname, 'the DSL has no such kind' from pg_event_trigger order by 1`;

/** The objects of kinds that cannot be declared. */
export async function otherKinds(connection: Connection): Promise<Remark[]> {
  return (await connection.run(OTHER_KINDS)).map(([object, reason]) => ({
    object: object ?? '',
    reason: reason ?? '',
  }));
}

/** What depends on an adopted object in the database, and is not in the baseline. */
export function leftOut(live: Catalog, shadow: Catalog, adopted: ReadonlySet<string>): Remark[] {
  const dependents = ({ objects }: Catalog, key: string): string[] =>
    objects.get(key)?.unmanagedDependents.map(({ description }) => description) ?? [];
  const users = [...live.objects.values()]
    .filter(({ key }) => !shadow.objects.has(key))
    .flatMap(({ key, needs }) => needs.map((need) => [key, need] as const));
  const others = [...adopted].flatMap((key) =>
    dependents(live, key)
      .filter((each) => !dependents(shadow, key).includes(each))
      .map((each) => [each, key] as const),
  );
  return [...users, ...others]
    .filter(([, key]) => adopted.has(key))
    .map(([object, key]) => ({ object, reason: `it uses ${key}, but is not in the baseline` }));
}

import { literal } from '../sql/quote.js';

/**
 * ALTER DATABASE and ALTER ROLE store settings for sessions that begin later. A deploy is one session, so it takes
 * them up by itself. Otherwise a file would mean one thing straight after such a statement, and another the next day.
 */

export const storesSettings = ({ text }: { readonly text: string }): boolean =>
  /\balter\s+(?:database|role|user)\s[^;]*?\b(?:re)?set\s/i.test(text);

/** Whatever the connection or the file has chosen stays, as it would in a new session. */
const takeUp = (isLocal: boolean, only: string): string => `do $$ begin
  perform pg_catalog.set_config(s.name, s.value, ${String(isLocal)}) from (
    select distinct on (name) name, value from (
      select pg_catalog.lower(pg_catalog.split_part(c, '=', 1)), pg_catalog.substr(c, pg_catalog.strpos(c, '=') + 1),
        2 * (setrole = 0)::int4 + (setdatabase = 0)::int4
      from pg_catalog.pg_db_role_setting, pg_catalog.unnest(setconfig) as c
      where setdatabase in (0, (select oid from pg_catalog.pg_database where datname = pg_catalog.current_database()))
        and setrole in (0, (select oid from pg_catalog.pg_roles where rolname = session_user))
      union all
      select name, boot_val, 4 from pg_catalog.pg_settings where name = 'search_path' and source ~ 'database|user|global'
    ) as stored (name, value, rank) order by name, rank
  ) as s left join pg_catalog.pg_settings as p on pg_catalog.lower(p.name) = s.name
  where coalesce(p.context = 'user' and p.source not in ('client', 'session'), s.name like '%.%')${only};
end $$`;

/** Until the end of the transaction. */
export const TAKE_UP_SETTINGS: string = takeUp(true, '');

/** For the session. */
export const TAKE_UP_SEARCH_PATH: string = takeUp(false, ` and s.name = 'search_path'`);

/** ALTER DATABASE has no word for the database that it runs in. `clause` is what follows the name. */
export const alterThisDatabase = (clause: string): string =>
  `execute 'alter database ' || pg_catalog.quote_ident(pg_catalog.current_database()) || ${literal(` ${clause}`)};`;

export const searchPathClause = (schemas: readonly string[]): string =>
  `set search_path = ${schemas.map(literal).join(', ')}`;

/**
 * A dump's grants add to what PostgreSQL gives by itself. Default privileges would add more, and open what the source
 * has closed. So the baseline sets those of its user aside while it runs.
 */

const SETTING = `'pg_routines.default_privileges'`;

const forEach = (verb: string, preposition: string, ending: string): string => `
  for g in select * from json_to_recordset(current_setting(${SETTING})::json) as (place text, privilege text, grantee text, is_grantable boolean)
  loop
    execute format('alter default privileges %s ${verb} %s ${preposition} %s ${ending}', g.place, g.privilege, g.grantee${ending && `, case when g.is_grantable then 'with grant option' end`});
  end loop;
end `;

export const SUSPEND_DEFAULT_PRIVILEGES = `-- Set this user's default privileges aside, so that each object gets only the grants below.
do $$
declare
  g record;
begin
  perform set_config(${SETTING}, coalesce(json_agg(json_build_object(
    'place', 'in schema ' || nullif(defaclnamespace, 0)::regnamespace,
    'privilege', privilege_type || ' on ' || kind,
    'grantee', coalesce(nullif(grantee, 0)::regrole::text, 'public'),
    'is_grantable', is_grantable)), '[]')::text, false)
  from pg_default_acl, aclexplode(defaclacl),
    (values ('r', 'tables'), ('S', 'sequences'), ('f', 'functions'), ('T', 'types'), ('n', 'schemas')) as kinds (letter, kind)
  where pg_get_userbyid(defaclrole) = current_user and grantee <> defaclrole and letter = defaclobjtype::text
    and not (grantee = 0 and defaclnamespace = 0 and letter in ('f', 'T'));${forEach('revoke', 'from', '')}$$`;

export const RESTORE_DEFAULT_PRIVILEGES = `-- Give the default privileges back.
do $$
declare
  g record;
begin${forEach('grant', 'to', '%s')}$$`;

import { sortGrants, type Grant } from '../../sql/grants.js';
import type { Name } from '../../sql/names.js';
import type { TypeRef } from '../../sql/types.js';
import type { BaseDefinition } from './definition.js';

/** Pieces that the catalog's queries share. They run with an empty search path, so output is fully qualified. */

/** Whether schema `n` is a user's: neither the system's nor the ledger's. */
export const USER_SCHEMA = `n.nspname !~ '^pg_' and n.nspname not in ('information_schema', 'routines_ledger')`;

export const inExtension = (catalog: string, oid: string): string =>
  `(${oid} in (select objid from pg_depend where classid = '${catalog}'::regclass and deptype = 'e'))`;

export const commentJoin = (catalog: string, oid: string, column = '0'): string =>
  `left join pg_description d on d.objoid = ${oid} and d.classoid = '${catalog}'::regclass and d.objsubid = ${column}`;

/** Null for a null ACL, which stands for the built-in default. */
export const grantsOf = (acl: string, owner: string): string => `
  case when ${acl} is not null then array(
    select json_build_array(case grantee when 0 then 'public' else pg_get_userbyid(grantee) end, lower(privilege_type), is_grantable)
    from aclexplode(${acl}) where grantee <> ${owner}) end`;

export type RawGrants = readonly (readonly [role: string, privilege: string, grantable: boolean])[] | null;

export const PUBLIC_EXECUTE: RawGrants = [['public', 'execute', false]];
const PUBLIC_USAGE: RawGrants = [['public', 'usage', false]];

export function toGrants(raw: RawGrants, column?: string): Grant[] {
  // MAINTAIN is part of ALL only from PostgreSQL 17, and means nothing on a view.
  const grants = (raw ?? []).filter(([, privilege]) => privilege !== 'maintain');
  const distinct = new Map(
    grants.map(([role, privilege, grantable]) => [
      `${privilege} ${role}`,
      { role, privilege, column, grantable: grantable || undefined },
    ]),
  );
  return sortGrants(distinct.values());
}

export const formattedIfModified = (type: string, modifier: string): string =>
  `case when ${modifier} <> -1 then format_type(${type}, ${modifier}) end`;

export type TypeOf = (oid: number, formatted?: string | null) => TypeRef;

/** The modifier within `format_type`'s text: `(10,2)`, or ` day to second`. */
export function modifierIn(formatted: string | null | undefined): string | undefined {
  if (!formatted) return undefined;
  return /^interval([^[]+)/.exec(formatted)?.[1] ?? /(\([^()"]*\))[a-z ]*(?:\[\])?$/.exec(formatted)?.[1];
}

export interface RawUserType {
  readonly oid: number;
  readonly relation: number;
  readonly name: Name;
  readonly owner: string;
  readonly comment: string | null;
  readonly grants: RawGrants;
}

/** The users' types `t` of one `typtype`, with any further columns. */
export const userTypes = (typtype: string, more = ''): string => `
  select t.oid::int8, t.typrelid::int8 as relation, array[n.nspname, t.typname] as name, pg_get_userbyid(t.typowner) as owner,
    d.description as comment, ${grantsOf('t.typacl', 't.typowner')} as grants${more && `, ${more}`}
  from pg_type t join pg_namespace n on n.oid = t.typnamespace ${commentJoin('pg_type', 't.oid')}
  where t.typtype = '${typtype}' and ${USER_SCHEMA} and not ${inExtension('pg_type', 't.oid')}`;

export const typeBasics = ({ name, comment, grants }: RawUserType): BaseDefinition => ({
  name,
  comment: comment ?? undefined,
  grants: toGrants(grants ?? PUBLIC_USAGE),
});

export const ENUM_LABELS =
  'array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder)';

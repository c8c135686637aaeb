import type { Grant } from '../model.js';
import { sortGrants } from '../../sql/grants.js';
import type { TypeRef } from '../../sql/types.js';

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
export const PUBLIC_USAGE: RawGrants = [['public', 'usage', false]];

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

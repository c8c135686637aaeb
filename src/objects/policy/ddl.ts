import { showName, showPart } from '../../sql/names.js';
import { doBlock, grantee, ident, literal, qualified } from '../../sql/quote.js';
import type { PolicyDefinition } from './definition.js';

export function create({
  name,
  on,
  command,
  isRestrictive,
  roles,
  using,
  withCheck,
}: PolicyDefinition): string {
  const lines = [
    `create policy ${ident(name[1])} on ${qualified(on)}`,
    `${isRestrictive ? 'as restrictive ' : ''}for ${command} to ${roles.map(grantee).join(', ')}`,
    using !== undefined && `using (${using})`,
    withCheck !== undefined && `with check (${withCheck})`,
  ];
  return lines.filter(Boolean).join('\n');
}

export const namespace = undefined;

export const key = ({ name, on }: PolicyDefinition): string =>
  `policy ${showPart(name[1])} on ${showName(on)}`;

export const reference = ({ name, on }: PolicyDefinition): string =>
  `policy ${ident(name[1])} on ${qualified(on)}`;

export const privileged = (): undefined => undefined;

/** It is always rebuilt, under a lock that keeps every reader out until the commit. */
export const alter = (): string[] => [];

/** Row security is never turned off. A platform may allow policies on its table, and not this statement. */
export function attach(
  before: PolicyDefinition | undefined,
  { on, rowSecurity }: PolicyDefinition,
): string[] {
  if (!rowSecurity || before?.rowSecurity) return [];
  const isOn = `(select relrowsecurity from pg_class where oid = ${literal(qualified(on))}::regclass)`;
  return [doBlock(`if not ${isOn} then\n  alter table ${qualified(on)} enable row level security;\nend if;`)];
}

export const fetch = ({ name, on }: PolicyDefinition): string => `(
    select concat_ws(' ', format('create policy %I on %I.%I as %s for %s', policyname, schemaname, tablename, permissive, cmd),
      'to ' || (select string_agg(quote_ident(r), ', ') from unnest(roles) as r), 'using (' || qual || ')', 'with check (' || with_check || ')')
    from pg_policies where (schemaname, tablename, policyname) = (${[...on, name[1]].map(literal).join(', ')}))`;

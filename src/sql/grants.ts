import { groupBy, sortBy } from '../support/collections.js';
import { grantee, ident } from './quote.js';

export interface Grant {
  readonly role: string;
  readonly privilege: string;
  readonly column?: string | undefined;
  readonly grantable?: boolean | undefined;
}

export function showGrant({ role, privilege, column, grantable }: Grant): string {
  return `${privilege}${column === undefined ? '' : ` (${ident(column)})`} to ${grantee(role)}${grantable ? ' with grant option' : ''}`;
}

export const sortGrants = (grants: Iterable<Grant>): Grant[] => sortBy(grants, showGrant);

export function grantsMissingFrom(others: readonly Grant[], grants: readonly Grant[]): Grant[] {
  const present = new Set(others.map(showGrant));
  return grants.filter((grant) => !present.has(showGrant(grant)));
}

/** One line for each role, with all its privileges. */
function byRole(
  grants: readonly Grant[],
  line: (privileges: string, role: string, grantable: boolean) => string,
): string[] {
  return [
    ...groupBy(grants, ({ role, grantable }) => JSON.stringify([role, grantable === true])).values(),
  ].map((group) => {
    const privileges = group.map(({ privilege, column }) =>
      column === undefined ? privilege : `${privilege} (${ident(column)})`,
    );
    return line(privileges.join(', '), grantee(group[0]?.role ?? ''), group[0]?.grantable === true);
  });
}

/** `target` is the object as GRANT names it. */
export function changeGrants(target: string, before: readonly Grant[], after: readonly Grant[]): string[] {
  return [
    ...byRole(
      grantsMissingFrom(after, before),
      (privileges, role) => `revoke ${privileges} on ${target} from ${role}`,
    ),
    ...byRole(
      grantsMissingFrom(before, after),
      (privileges, role, grantable) =>
        `grant ${privileges} on ${target} to ${role}${grantable ? ' with grant option' : ''}`,
    ),
  ];
}

import { sortGrants, type Grant } from '../../sql/grants.js';
import type { DefaultGrants } from '../catalog.js';
import type { State } from '../model.js';

const BUILT_IN: Readonly<Record<DefaultGrants['class'], readonly Grant[]>> = {
  routine: [{ role: 'public', privilege: 'execute' }],
  type: [{ role: 'public', privilege: 'usage' }],
  table: [],
};

/** The grants that an object has when it has just been created. */
export function initialGrants(
  kind: DefaultGrants['class'],
  ownSchema: string,
  { defaultGrants }: Pick<State, 'defaultGrants'>,
): Grant[] {
  const from = (schema: string | null): readonly Grant[] | undefined =>
    defaultGrants.find((entry) => entry.class === kind && entry.schema === schema)?.grants;
  const grants = [...(from(null) ?? BUILT_IN[kind]), ...(from(ownSchema) ?? [])];
  return sortGrants(new Map(grants.map((grant) => [`${grant.privilege} ${grant.role}`, grant])).values());
}

export function grantsTo(roles: readonly string[] | undefined, ...privileges: string[]): Grant[] | undefined {
  return roles && sortGrants(roles.flatMap((role) => privileges.map((privilege) => ({ role, privilege }))));
}

import type { Shadow } from '../database/shadow.js';
import type { Project } from '../project/declarations.js';

/** Roles that grants and policies name exist on the target; the shadow needs them only to prove the migration. */
export async function provideRoles(project: Project, shadow: Shadow): Promise<void> {
  const named = project.entries.flatMap(({ declaration }) => {
    const grants: object | undefined =
      'options' in declaration && 'grants' in declaration.options ? declaration.options.grants : undefined;
    const to = 'options' in declaration && 'to' in declaration.options ? declaration.options.to : undefined;
    return Object.values({ ...grants, to }).flat();
  });
  const present = new Set([
    'public',
    undefined,
    ...(named.length > 0 ? await shadow.connection.run('select rolname from pg_catalog.pg_roles') : []).map(
      ([name]) => name,
    ),
  ]);
  for (const role of new Set(named)) if (role && !present.has(role)) await shadow.addRole(role);
}

import { escapeLineEnds } from '../../sql/line-ends.js';
import type { CatalogReader, ReadObject } from '../catalog.js';
import { commentJoin, inExtension, USER_SCHEMA } from '../shared/catalog-sql.js';
import type { PolicyDefinition } from './definition.js';

interface RawPolicy extends Pick<PolicyDefinition, 'on' | 'isRestrictive' | 'roles' | 'rowSecurity'> {
  readonly oid: number;
  readonly name: string;
  readonly command: keyof typeof COMMANDS;
  readonly using: string | null;
  readonly withCheck: string | null;
  readonly comment: string | null;
}

const COMMANDS = { '*': 'all', r: 'select', a: 'insert', w: 'update', d: 'delete' } as const;

const QUERY = `
  select p.oid::int8, polname as name, array[n.nspname, c.relname] as "on", polcmd as command, not polpermissive as "isRestrictive",
    array(select case r when 0 then 'public' else pg_get_userbyid(r) end from unnest(polroles) as r) as roles,
    pg_get_expr(polqual, polrelid) as "using", pg_get_expr(polwithcheck, polrelid) as "withCheck",
    c.relrowsecurity as "rowSecurity", d.description as comment
  from pg_policy p join pg_class c on c.oid = polrelid join pg_namespace n on n.oid = c.relnamespace ${commentJoin('pg_policy', 'p.oid')}
  where ${USER_SCHEMA} and not ${inExtension('pg_class', 'c.oid')}`;

export async function read(reader: CatalogReader): Promise<ReadObject<PolicyDefinition>[]> {
  const printed = (text: string | null): string | undefined =>
    text === null ? undefined : escapeLineEnds(text);
  return (await reader.json<RawPolicy>(QUERY)).map(
    ({ oid, name, command, roles, using, withCheck, comment, ...rest }) => ({
      id: `o${oid}`,
      owner: '',
      definition: {
        kind: 'policy',
        name: [rest.on[0], name],
        command: COMMANDS[command],
        roles: roles.toSorted(),
        using: printed(using),
        withCheck: printed(withCheck),
        comment: comment ?? undefined,
        ...rest,
      },
    }),
  );
}

import { spellName, spellPart } from '../../sql/names.js';
import type { CatalogObject } from '../catalog.js';
import { declaring, template, unless, withoutBrackets } from '../shared/dsl-source.js';
import type { PolicyDefinition } from './definition.js';

export const file = (): string => 'policies';

export const qualifiers = ({ on }: PolicyDefinition): string[] => ['on', on[1]];

export function obstacle({ definition }: CatalogObject<PolicyDefinition>): string | undefined {
  return definition.rowSecurity
    ? undefined
    : 'its table has row security off, and declaring it would turn that on';
}

export function declaration({ definition }: CatalogObject<PolicyDefinition>): string {
  const { name, on, command, roles, isRestrictive, using, withCheck } = definition;
  const condition = (text: string | undefined): unknown => text && template('sql', withoutBrackets(text));
  return declaring('policy', spellPart(name[1]), {
    on: spellName(on),
    for: unless(command, 'all'),
    to: roles.includes('public') ? undefined : roles,
    as: isRestrictive ? 'restrictive' : undefined,
    using: condition(using),
    withCheck: condition(withCheck),
  });
}

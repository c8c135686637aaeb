import { spellName } from '../../sql/names.js';
import { Code } from '../../support/literals.js';
import type { CatalogObject } from '../catalog.js';
import {
  call,
  ifAny,
  nullableType,
  template,
  unless,
  withoutBrackets,
  type PullSource,
} from '../shared/dsl-source.js';
import { usualCheckName, type DomainDefinition } from './definition.js';

export const file = (): string => 'types';

export const qualifiers = (): string[] => [];

export const obstacle = ({ definition }: CatalogObject<DomainDefinition>): string | undefined =>
  definition.collation && 'it has a collation';

export function declaration({ definition }: CatalogObject<DomainDefinition>, source: PullSource): string {
  const { name, base, checks, default: value, notNull } = definition;
  const conditions = Object.fromEntries(
    checks.map(([each, condition]) => [each, template('sql', withoutBrackets(condition))]),
  );
  const options = {
    check: (checks.length === 1 ? conditions[usualCheckName(name)] : undefined) ?? ifAny(conditions),
    default: value && template('sql', value),
    notNull: unless(notNull, false),
  };
  const type = new Code(nullableType(base, source, true).replace(/\.nullable\(\)$/, ''));
  return call('domain', spellName(name), type, ...(Object.values(options).some(Boolean) ? [options] : []));
}

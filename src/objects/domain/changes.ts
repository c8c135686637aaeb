import { list } from '../../diagnostics/words.js';
import { modifierNumbers, typeKey, typeSql } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Impact } from '../kind.js';
import type { ManagedObject } from '../model.js';
import type { DomainDefinition } from './definition.js';

export const attachments = [];

export const withAttachments = (actual: DomainDefinition): DomainDefinition => actual;

export const canAlter = (before: DomainDefinition, after: DomainDefinition): boolean =>
  equal([before.base, before.collation], [after.base, after.collation]);

export function mayAlter(existing: DomainDefinition, declared: DomainDefinition): boolean {
  const plain = ({ base, collation }: DomainDefinition): unknown => [
    typeKey(base),
    modifierNumbers(base).filter(Boolean),
    collation,
  ];
  return equal(plain(existing), plain(declared));
}

export const withoutPrinted = (domain: DomainDefinition): DomainDefinition => ({
  ...domain,
  default: domain.default && '',
  checks: domain.checks.map(([name]) => [name, '']),
});

export const isSeenByServices = (): boolean => true;

export function hazards(
  { actual: before }: ManagedObject<DomainDefinition>,
  after: ManagedObject<DomainDefinition> | undefined,
): Impact[] {
  if (!after) return [];
  const { base, checks, notNull, default: value } = after.actual;
  const stricter = [
    ...checks
      .filter(([name, condition]) => new Map(before.checks).get(name) !== condition)
      .map(([name]) => `the check "${name}"`),
    ...(notNull && !before.notNull ? ['NOT NULL'] : []),
  ];
  const reasons = [
    !equal(before.base, base) && `it changes from ${typeSql(before.base)} to ${typeSql(base)}`,
    stricter.length > 0 &&
      `${list(stricter)} may refuse what services send, and every table that stores it is scanned`,
    before.notNull && !notNull && 'it may now be null',
    before.default !== undefined && value === undefined && 'it loses its default',
  ];
  return reasons.flatMap((reason): Impact[] => (reason ? [['breaking', reason]] : []));
}

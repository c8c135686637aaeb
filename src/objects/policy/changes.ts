import { showName } from '../../sql/names.js';
import { equal } from '../../support/collections.js';
import type { Impact, States } from '../kind.js';
import type { ManagedObject, State } from '../model.js';
import type { PolicyDefinition } from './definition.js';

export const attachments = ['rowSecurity'];

export const withAttachments = (actual: PolicyDefinition): PolicyDefinition => ({
  ...actual,
  rowSecurity: true,
});

export const canAlter = (): boolean => false;

export const mayAlter = (): boolean => false;

/** Row security stays on after an undo, so it is not compared either. */
export const withoutPrinted = (policy: PolicyDefinition): PolicyDefinition => ({
  ...policy,
  using: policy.using && '',
  withCheck: policy.withCheck && '',
  rowSecurity: undefined,
});

export const isSeenByServices = (): boolean => true;

const HIDES = 'rows that services use may be hidden or refused';

const turnsOn = ({ on }: PolicyDefinition, { catalog }: State): Impact[] =>
  catalog.securedTables.has(showName(on))
    ? []
    : [['breaking', `row security is turned on for ${showName(on)}, so ${HIDES}`]];

export function hazardsOfNew({ actual }: ManagedObject<PolicyDefinition>, { from }: States): Impact[] {
  return [
    ...turnsOn(actual, from),
    ...(actual.isRestrictive ? [['breaking', `it is restrictive, so ${HIDES}`] as const] : []),
  ].slice(0, 1);
}

export function hazards(
  { actual: before }: ManagedObject<PolicyDefinition>,
  after: ManagedObject<PolicyDefinition> | undefined,
  { from }: States,
): Impact[] {
  if (!after)
    return [
      before.isRestrictive
        ? ['breaking', 'it is removed, so rows that it hid can be seen']
        : ['breaking', `it is removed and row security stays on, so ${HIDES}`],
    ];
  const rule = (policy: PolicyDefinition): unknown => ({
    ...policy,
    comment: undefined,
    rowSecurity: undefined,
  });
  return equal(rule(before), rule(after.actual))
    ? turnsOn(before, from)
    : [['breaking', 'it changes which rows services can see or write']];
}

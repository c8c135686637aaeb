import { list } from '../../diagnostics/words.js';
import { equal } from '../../support/collections.js';
import type { Impact } from '../kind.js';
import type { ManagedObject } from '../model.js';
import type { EnumDefinition } from './definition.js';

export const attachments = [];

export const withAttachments = (actual: EnumDefinition): EnumDefinition => actual;

/** Labels can be added anywhere, but neither removed nor moved. */
export function canAlter({ labels: before }: EnumDefinition, { labels: after }: EnumDefinition): boolean {
  return equal(
    after.filter((label) => before.includes(label)),
    before,
  );
}

export const mayAlter = (existing: EnumDefinition, declared: EnumDefinition): boolean =>
  canAlter(existing, declared);

export const withoutPrinted = (definition: EnumDefinition): EnumDefinition => definition;

export const isSeenByServices = (): boolean => true;

export function hazards(
  before: ManagedObject<EnumDefinition>,
  after: ManagedObject<EnumDefinition> | undefined,
): Impact[] {
  if (!after) return [];
  const onlyIn = ({ labels }: EnumDefinition, other: EnumDefinition): string =>
    list(labels.filter((label) => !other.labels.includes(label)).map((label) => JSON.stringify(label)));
  const [lost, added] = [onlyIn(before.actual, after.actual), onlyIn(after.actual, before.actual)];
  return [
    ...(lost ? [['breaking', `${lost} is removed`] as const] : []),
    ...(added
      ? [['safe', `${added} is added; previous wrappers refuse a result that holds it`] as const]
      : []),
  ];
}

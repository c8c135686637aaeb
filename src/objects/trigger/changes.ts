import { list } from '../../diagnostics/words.js';
import { sameName } from '../../sql/names.js';
import type { AttachmentSources, States, Impact } from '../kind.js';
import type { ManagedObject, State } from '../model.js';
import { viewKeyOf } from '../shared/definition.js';
import type { TriggerDefinition } from './definition.js';

export const attachments = ['state'];

export function withAttachments(
  actual: TriggerDefinition,
  { declared, previous, managed }: AttachmentSources<TriggerDefinition>,
): TriggerDefinition {
  const state = declared.state ?? (managed.includes('state') ? undefined : previous?.state);
  return { ...actual, state: state === 'enable' ? undefined : state };
}

export const canAlter = (before: TriggerDefinition, after: TriggerDefinition): boolean =>
  !before.constraint && !after.constraint;

export const mayAlter = (): boolean => true;

export const withoutPrinted = (trigger: TriggerDefinition): TriggerDefinition => ({
  ...trigger,
  when: trigger.when && '',
});

export const isSeenByServices = (): boolean => false;

export const ridesOn = ({ on }: TriggerDefinition): string => viewKeyOf(on);

/** The writes that a view took through this trigger, and will take through no other. */
function lostWrites(trigger: TriggerDefinition, { items }: State): string[] {
  if (trigger.timing !== 'instead of') return [];
  const remaining = [...items.values()].flatMap(({ actual }) =>
    actual.kind === 'trigger' && actual.timing === 'instead of' && sameName(actual.on, trigger.on)
      ? actual.events
      : [],
  );
  return trigger.events.filter((event) => !remaining.includes(event));
}

export function hazards({ actual }: ManagedObject<TriggerDefinition>, _: unknown, { to }: States): Impact[] {
  const writes = lostWrites(actual, to);
  return writes.length > 0 ? [['breaking', `its view no longer takes ${list(writes)} through it`]] : [];
}

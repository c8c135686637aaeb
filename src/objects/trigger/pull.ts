import { spellName, spellPart } from '../../sql/names.js';
import type { CatalogObject } from '../catalog.js';
import { declaring, ifAny, template } from '../shared/dsl-source.js';
import type { TriggerDefinition } from './definition.js';

export const file = (): string => 'triggers';

export const qualifiers = ({ on }: TriggerDefinition): string[] => ['on', on[1]];

function triggerOptions(trigger: TriggerDefinition): object {
  const { timing, events, forEach, updateOf, when, args, constraint, newTable, oldTable } = trigger;
  // Even empty, this option keeps transition tables from being worked out from the body.
  const referencing =
    (newTable ?? oldTable ?? (timing === 'after' && forEach === 'statement'))
      ? { new: newTable, old: oldTable }
      : undefined;
  return {
    on: spellName(trigger.on),
    timing,
    events,
    updateOf: ifAny(updateOf),
    forEach,
    constraint,
    referencing,
    when: when && template('sql', when),
    function: spellName(trigger.function),
    args: ifAny(args),
    enabled: trigger.state && (trigger.state === 'disable' ? false : trigger.state.replace('enable ', '')),
  };
}

export const declaration = ({ definition }: CatalogObject<TriggerDefinition>): string =>
  declaring('trigger', spellPart(definition.name[1]), triggerOptions(definition));

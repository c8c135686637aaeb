import { qualified } from '../../sql/quote.js';
import type { Details, Reprinter } from '../description.js';
import type { TriggerDefinition } from './definition.js';

export const details = ({ state }: TriggerDefinition): Details => ({ attributes: state && [state] });

export async function reprint(trigger: TriggerDefinition, printer: Reprinter): Promise<TriggerDefinition> {
  const table = qualified(trigger.on);
  return {
    ...trigger,
    when: await printer.expression(trigger.when, `from ${table} as new, ${table} as old`),
  };
}

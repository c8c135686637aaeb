import type { TriggerDefinition } from '../model.js';
import { ident, literal, qualified } from '../../sql/quote.js';

export function createTrigger(trigger: TriggerDefinition, replace: boolean): string {
  const { constraint, updateOf, oldTable, newTable, when } = trigger;
  const events = trigger.events.map((event) =>
    event === 'update' && updateOf.length > 0 ? `update of ${updateOf.map(ident).join(', ')}` : event,
  );
  const tables = [
    oldTable && `old table as ${ident(oldTable)}`,
    newTable && `new table as ${ident(newTable)}`,
  ].filter(Boolean);
  const lines = [
    `create ${constraint ? 'constraint ' : replace ? 'or replace ' : ''}trigger ${ident(trigger.name[1])}`,
    `${trigger.timing} ${events.join(' or ')} on ${qualified(trigger.on)}`,
    constraint?.startsWith('initially') && `deferrable ${constraint}`,
    tables.length > 0 && `referencing ${tables.join(' ')}`,
    `for each ${trigger.forEach}${when === undefined ? '' : ` when (${when})`}`,
    `execute function ${qualified(trigger.function)}(${trigger.args.map(literal).join(', ')})`,
  ];
  return lines.filter(Boolean).join('\n');
}

export function setTriggerState({ name, on, state }: TriggerDefinition): string {
  return `alter table ${qualified(on)} ${state ?? 'enable'} trigger ${ident(name[1])}`;
}

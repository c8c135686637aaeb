import { showName, showPart } from '../../sql/names.js';
import { ident, literal, qualified } from '../../sql/quote.js';
import type { TriggerDefinition } from './definition.js';

export function create(trigger: TriggerDefinition, replace = false): string {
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

export const namespace = undefined;

export const key = ({ name, on }: TriggerDefinition): string =>
  `trigger ${showPart(name[1])} on ${showName(on)}`;

export const reference = ({ name, on }: TriggerDefinition): string =>
  `trigger ${ident(name[1])} on ${qualified(on)}`;

export const privileged = (): undefined => undefined;

/** A constraint trigger cannot be replaced, and gets here only when it is restated as it is. */
export const alter = (_: TriggerDefinition, source: TriggerDefinition): string[] =>
  source.constraint ? [] : [create(source, true)];

export function attach(
  before: TriggerDefinition | undefined,
  { name, on, state }: TriggerDefinition,
  wasAltered: boolean,
): string[] {
  // OR REPLACE enables a trigger.
  const present = wasAltered ? undefined : before?.state;
  return present === state
    ? []
    : [`alter table ${qualified(on)} ${state ?? 'enable'} trigger ${ident(name[1])}`];
}

import { showName, showPart } from '../../sql/names.js';
import { dollarQuoted, ident, literal, qualified } from '../../sql/quote.js';
import type { Keeping, Succession } from '../kind.js';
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

export const alter = (_: TriggerDefinition, source: TriggerDefinition): string[] => [create(source, true)];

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

export const fetch = ({ name, on }: TriggerDefinition): string =>
  `(select pg_get_triggerdef(oid) from pg_trigger where tgrelid = ${literal(qualified(on))}::regclass and tgname = ${literal(name[1])})`;

const SETTING = `'pg_routines.triggers'`;

/** Unless its state is what changes. A trigger on a view has none. */
export function keep(successions: readonly Succession<TriggerDefinition>[]): Keeping | undefined {
  const rows = successions
    .filter(({ before, after }) => before.state === after.state && before.timing !== 'instead of')
    .map(({ before: { on, name } }) => `(${literal(qualified(on))}::regclass, ${literal(name[1])})`);
  if (rows.length === 0) return undefined;
  const note = `
begin
  perform set_config(${SETTING}, coalesce(json_agg(json_build_object('on', tgrelid, 'name', tgname, 'state', tgenabled)), '[]')::text, false)
  from (values
    ${rows.join(',\n    ')}
  ) as t (root, name)
  join pg_trigger on tgname = t.name and (tgrelid = root or tgrelid in (select relid from pg_partition_tree(root)));
end `;
  const restore = `
declare
  t record;
begin
  for t in select noted.* from json_to_recordset(current_setting(${SETTING})::json) as noted ("on" oid, name name, state "char")
    join pg_trigger on tgrelid = noted.on and tgname = noted.name and tgenabled <> noted.state
  loop
    execute format('alter table only %s %s trigger %I', t.on::regclass,
      case t.state when 'D' then 'disable' when 'R' then 'enable replica' when 'A' then 'enable always' else 'enable' end, t.name);
  end loop;
end `;
  return {
    note: `-- Note whether this database has these triggers enabled, on each partition.\ndo ${dollarQuoted(note)}`,
    restore: `-- Enable or disable the triggers as was noted.\ndo ${dollarQuoted(restore)}`,
  };
}

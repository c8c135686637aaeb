import type { Field } from '../runtime/shapes.js';
import type { Shape } from '../runtime/shapes.js';
import type { Spec } from './read-specs.js';

/** What a wrapper's promises say of its previous self. Changes to the SQL are the planner's to class. */

type Value = Pick<Field, 'type' | 'nullable'>;
type Direction = 'sent' | 'received';

function within(
  before: Shape | undefined,
  after: Shape | undefined,
  direction: Direction,
  place: string,
): string[] {
  if (typeof before !== 'object' || typeof after !== 'object') return [];
  if (before.kind === 'domain' && after.kind === 'domain')
    return within(before.base, after.base, direction, place);
  if (before.kind === 'array' && after.kind === 'array') {
    const isNested = ({ of }: typeof before): boolean => typeof of === 'object' && of.kind === 'array';
    const isSame = isNested(before) === isNested(after) && before.anyDimensions === after.anyDimensions;
    const covers = (direction === 'sent' ? after : before).anyDimensions === true;
    if (!isSame) return covers ? [] : [`${place} changes its dimensions`];
    return ofValue(
      { type: before.of, nullable: before.nullable },
      { type: after.of, nullable: after.nullable },
      direction,
      `an element of ${place}`,
    );
  }
  if (before.kind !== 'row' || after.kind !== 'row') return [];
  const isChecked = (key: readonly string[]): boolean =>
    before.keys?.some((old) => old.every((column) => key.includes(column))) === true;
  const keys = direction === 'sent' ? (after.keys ?? []).filter((key) => !isChecked(key)) : [];
  return [
    ...keys.map((key) => `${place} gains the key (${key.join(', ')}), which previous wrappers do not check`),
    ...ofFields(before.columns, after.columns, direction, (name) => `column "${name}" of ${place}`),
  ];
}

function ofValue(before: Value, after: Value, direction: Direction, place: string): string[] {
  const own =
    direction === 'sent'
      ? before.nullable &&
        !after.nullable &&
        `${place} is no longer nullable, and previous wrappers may send null`
      : !before.nullable && after.nullable && `${place} may now be null, which previous wrappers refuse`;
  return [...(own ? [own] : []), ...within(before.type, after.type, direction, place)];
}

function ofFields(
  before: readonly Field[] = [],
  after: readonly Field[] = [],
  direction: Direction,
  place: (name: string) => string,
): string[] {
  return before.flatMap((old) => {
    const now = after.find(({ name }) => name === old.name);
    return now ? ofValue(old, now, direction, place(old.name)) : [];
  });
}

/** Why the previous wrapper may fail, or give the routine what it no longer expects. */
export function breakingChanges(before: Spec, after: Spec): string[] {
  const columns = ({ returns, out }: Spec): readonly Field[] | undefined =>
    returns && 'columns' in returns ? returns.columns : out;
  const value = ({ returns }: Spec): Value | undefined =>
    returns && 'type' in returns ? returns : undefined;
  const [old, now] = [value(before), value(after)];
  const hasRival = ({ args = [] }: Spec): boolean =>
    args.some(({ alwaysPassed, spread }) => alwaysPassed ?? spread);
  return [
    ...ofFields(before.args, after.args, 'sent', (name) => `argument "${name}"`),
    ...ofFields(columns(before), columns(after), 'received', (name) => `result column "${name}"`),
    ...(old && now ? ofValue(old, now, 'received', 'the result') : []),
    ...(after.commits && !before.commits
      ? ['it now commits, and previous wrappers may call it in a transaction']
      : []),
    ...(hasRival(after) && !hasRival(before)
      ? ['another overload now fits the calls of previous wrappers']
      : []),
  ];
}

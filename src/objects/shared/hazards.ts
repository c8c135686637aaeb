import { modifierNumbers, typeKey, typeSql, type TypeRef } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Impact } from '../kind.js';
import type { ColumnDefinition } from './definition.js';

function widens(before: TypeRef, after: TypeRef): boolean {
  const [[oldSize = Infinity, oldScale = 0], [size = Infinity, scale = 0]] = [
    modifierNumbers(before),
    modifierNumbers(after),
  ];
  return (
    typeKey(before) === typeKey(after) &&
    (size === Infinity || (size - scale >= oldSize - oldScale && scale >= oldScale))
  );
}

/** Wrappers read and send columns by name, so order is of no account. */
export function columnImpacts(
  noun: string,
  before: readonly ColumnDefinition[],
  after: readonly ColumnDefinition[],
  isRequired: (name: string) => boolean,
): Impact[] {
  const lost = before.flatMap(({ name, type }): Impact[] => {
    const now = after.find((column) => column.name === name)?.type;
    if (!now) return [['breaking', `${noun} "${name}" is removed or renamed`]];
    return equal(type, now)
      ? []
      : [
          [
            widens(type, now) ? 'safe' : 'breaking',
            `${noun} "${name}" changes from ${typeSql(type)} to ${typeSql(now)}`,
          ],
        ];
  });
  const added = after.filter(({ name }) => !before.some((column) => column.name === name));
  return [
    ...lost,
    ...added.map(({ name }): Impact =>
      isRequired(name)
        ? ['breaking', `${noun} "${name}" is added, and previous wrappers leave it out`]
        : ['safe', `${noun} "${name}" is added`],
    ),
  ];
}

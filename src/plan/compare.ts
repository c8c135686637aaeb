import {
  isInput,
  isOutput,
  isRoutine,
  type ColumnDefinition,
  type Definition,
  type RoutineDefinition,
} from '../objects/model.js';
import { equal } from '../support/collections.js';

/** How an object gets from one definition to the next. */
export type Difference = 'none' | 'in place' | 'rebuild';

const NOTHING_ATTACHED = {
  comment: undefined,
  grants: undefined,
  columnComments: undefined,
  defaults: undefined,
  extras: undefined,
  state: undefined,
};

/** The definition without what is merely attached to it, and can be changed on its own. */
export function withoutAttachments(definition: Definition): Definition {
  return { ...definition, ...NOTHING_ATTACHED };
}

const startsWith = (longer: readonly ColumnDefinition[], shorter: readonly ColumnDefinition[]): boolean =>
  equal(longer.slice(0, shorter.length), shorter);

export function keepsLabels(before: readonly string[], after: readonly string[]): boolean {
  return equal(
    after.filter((label) => before.includes(label)),
    before,
  );
}

/** What OR REPLACE cannot do: change the result, rename an argument, or take its default away. */
function canReplace(before: RoutineDefinition, after: RoutineDefinition): boolean {
  const result = ({ returns, returnsSet, parameters, kind }: RoutineDefinition): unknown => ({
    returns,
    returnsSet,
    outputs: parameters.filter(isOutput).map(({ name, type }) => ({ name, type })),
    // A procedure's callers pass its outputs too, by position.
    order: kind === 'procedure' && parameters.map(isInput),
  });
  const now = after.parameters.filter(isInput);
  return (
    equal(result(before), result(after)) &&
    before.parameters
      .filter(isInput)
      .every(
        ({ name, default: value }, i) =>
          (name === '' || name === now[i]?.name) && (value === undefined || now[i]?.default !== undefined),
      )
  );
}

function canAlter(before: Definition, after: Definition): boolean {
  if (isRoutine(before) && isRoutine(after)) return canReplace(before, after);
  if (before.kind === 'enum' && after.kind === 'enum') return keepsLabels(before.labels, after.labels);
  if (before.kind === 'trigger' && after.kind === 'trigger') return !before.constraint && !after.constraint;
  return (
    before.kind === after.kind &&
    'columns' in before &&
    'columns' in after &&
    startsWith(after.columns, before.columns)
  );
}

export function differenceOf(before: Definition, after: Definition): Difference {
  if (equal(withoutAttachments(before), withoutAttachments(after))) return 'none';
  return canAlter(before, after) ? 'in place' : 'rebuild';
}

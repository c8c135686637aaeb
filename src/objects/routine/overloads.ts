import { showName } from '../../sql/names.js';
import { typeKey } from '../../sql/types.js';
import { groupBy } from '../../support/collections.js';
import { key } from './ddl.js';
import { isInput, type Parameter, type RoutineDefinition } from './definition.js';

const passed = ({ kind, parameters }: RoutineDefinition): Parameter[] =>
  parameters.filter((parameter) => kind === 'procedure' || isInput(parameter));
const required = (parameters: readonly Parameter[]): Parameter[] =>
  parameters.filter((parameter) => parameter.default === undefined);
const sameType = (a: Parameter, b: Parameter | undefined): boolean =>
  b !== undefined && typeKey(a.type) === typeKey(b.type);

const sameName = (a: Parameter, b: Parameter): boolean =>
  a.name !== '' && a.name === b.name && sameType(a, b);

/** Whether a call that passes just these arguments, each cast to its type, would fit `other`. */
function fits(given: readonly Parameter[], other: RoutineDefinition): boolean {
  const theirs = passed(other);
  const leading = theirs.slice(0, given.findLastIndex(({ name }) => name === '') + 1);
  const byName = given.slice(leading.length);
  return (
    given.length <= theirs.length &&
    leading.every((parameter, i) => sameType(parameter, given[i])) &&
    byName.every((parameter) => theirs.slice(leading.length).some((each) => sameName(parameter, each))) &&
    required(theirs.slice(leading.length)).every((each) =>
      byName.some((parameter) => sameName(parameter, each)),
    )
  );
}

const isVariadic = ({ parameters }: RoutineDefinition): boolean =>
  parameters.some(({ mode }) => mode === 'variadic');

/** A variadic routine can still be reached with single values, and without VARIADIC it is no rival for an array. */
function isUnreachable(routine: RoutineDefinition, other: RoutineDefinition): boolean {
  return isVariadic(routine) === isVariadic(other) && fits(passed(routine), other);
}

/** What a wrapper must do so that its calls reach no other overload. */
export function callingRules(
  routine: RoutineDefinition,
  overloads: readonly RoutineDefinition[],
): { passesDefaults: boolean; spreads: boolean } {
  const others = overloads.filter((other) => key(other) !== key(routine));
  const own = passed(routine);
  // The least that a call can pass and still suit both.
  const least = (other: RoutineDefinition): Parameter[] => {
    const needed = required(passed(other));
    return own.filter(
      (parameter, i) =>
        parameter.default === undefined ||
        needed.some((each, at) => sameName(parameter, each) || (parameter.name === '' && at === i)),
    );
  };
  return {
    passesDefaults: others.some((other) => least(other).length < own.length && fits(least(other), other)),
    spreads: isVariadic(routine) && others.some((other) => !isVariadic(other) && fits(own, other)),
  };
}

/** The keys of pairs of which one cannot be called at all. */
export function ambiguousOverloads(routines: readonly RoutineDefinition[]): [string, string][] {
  return [...groupBy(routines, ({ name }) => showName(name)).values()].flatMap((overloads) =>
    overloads.flatMap((first, i) =>
      overloads
        .slice(i + 1)
        .flatMap((second): [string, string][] =>
          isUnreachable(first, second) || isUnreachable(second, first) ? [[key(first), key(second)]] : [],
        ),
    ),
  );
}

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
  b !== undefined &&
  typeKey(a.type) === typeKey(b.type) &&
  (a.mode === 'variadic') === (b.mode === 'variadic');

/** Whether one call, with every argument cast, would fit both. */
function areAmbiguous(first: RoutineDefinition, second: RoutineDefinition): boolean {
  const [a, b] = [passed(first), passed(second)];
  const isIn =
    (list: readonly Parameter[]) =>
    (parameter: Parameter): boolean =>
      parameter.name !== '' &&
      sameType(
        parameter,
        list.find(({ name }) => name === parameter.name),
      );
  const fewest = Math.max(required(a).length, required(b).length);
  const byPosition =
    a.length >= fewest && a.slice(0, fewest).every((parameter, i) => sameType(parameter, b[i]));
  return byPosition || (required(a).every(isIn(b)) && required(b).every(isIn(a)));
}

/** Pairs of keys. */
export function ambiguousOverloads(routines: readonly RoutineDefinition[]): [string, string][] {
  return [...groupBy(routines, ({ name }) => showName(name)).values()].flatMap((overloads) =>
    overloads.flatMap((first, i) =>
      overloads
        .slice(i + 1)
        .flatMap((second): [string, string][] =>
          areAmbiguous(first, second) ? [[key(first), key(second)]] : [],
        ),
    ),
  );
}

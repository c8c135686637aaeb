import { asGenerated, survivesJson, toJson, toLiteral } from '../codecs/wire.js';
import { expected, isNull } from '../codecs/codec.js';
import { valueAt, type Row } from '../codecs/row.js';
import type { Driver } from '../drivers/driver.js';
import { InputError } from '../errors.js';
import { isForeign } from './foreign.js';
import { positionsIn } from './layouts.js';
import { asInputError, type Parameter, type Routine } from './routine.js';
import { checkSource, encodeSet, encodeSmall, type SetContext, type Source } from './sets.js';
import type { Arrange, Value } from './values.js';

/** One for each parameter; nothing for one that is left to its default. */
export type Values = readonly (Value | undefined)[];

/** The caller's value for each parameter. A key that is no parameter is refused: its value would be lost. */
export function givenArguments(routine: Routine, args: unknown = {}): unknown[] {
  if (typeof args !== 'object' || args === null || Array.isArray(args)) {
    throw asInputError(routine, expected('an object of arguments', args), {});
  }
  for (const argument of Object.keys(args)) {
    if (routine.parameters.some(({ key }) => key === argument) || (args as Row)[argument] === undefined)
      continue;
    const known = routine.parameters.map(({ key }) => key).join(', ') || 'none';
    throw new InputError(routine.name, `there is no such argument (it takes: ${known})`, { argument });
  }
  return routine.parameters.map(({ key }) => valueAt(args as Row, key));
}

function encodeSingle({ codec, nullable }: Parameter, given: unknown): Value {
  const wire = isNull(given, codec, nullable) ? null : codec.toWire(given);
  if (wire === null) return { route: 'text', text: null };
  if (codec.rows.length === 0) return { route: 'text', text: toLiteral(wire, asGenerated) };
  const arrange: Arrange = (live) => toLiteral(wire, positionsIn(live));
  return survivesJson(wire) ? { route: 'name', json: toJson(wire), arrange } : { route: 'position', arrange };
}

/** Encodes one argument, but hands the rows of a set to `onSet`. */
export function encodeArgument<Set>(
  routine: Routine,
  parameter: Parameter,
  given: unknown,
  onSet: (source: Source) => Set,
  compile?: Driver['compile'],
): Value | Set | undefined {
  const { key: argument, spec } = parameter;
  if (given === undefined) {
    if (spec.optional) return undefined;
    throw new InputError(routine.name, 'a value is required', { argument });
  }
  if (spec.table && given !== null) {
    if (isForeign(given)) return { route: 'query', source: given, compile };
    return onSet(checkSource(routine, parameter, given));
  }
  try {
    return encodeSingle(parameter, given);
  } catch (error) {
    throw asInputError(routine, error, { argument });
  }
}

/** Checks every argument. Large and lazy sets come last, so that a bad scalar costs none of their rows. */
export function encodeArguments(
  routine: Routine,
  given: readonly unknown[],
  context: SetContext,
): Values | Promise<Values> {
  const later: { index: number; parameter: Parameter; source: Source }[] = [];
  const values = routine.parameters.map((parameter, index) =>
    encodeArgument(
      routine,
      parameter,
      given[index],
      (source) => {
        const small = encodeSmall(routine, parameter, source);
        if (!small) later.push({ index, parameter, source });
        return small;
      },
      context.compile,
    ),
  );
  if (later.length === 0) return values;

  return (async () => {
    for (const { index, parameter, source } of later)
      values[index] = await encodeSet(routine, parameter, source, context);
    return values;
  })();
}

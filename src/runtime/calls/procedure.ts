import { parseNullable, within, type Codec } from '../codecs/codec.js';
import { array } from '../codecs/array.js';
import { columnFor, type Bindings } from '../codecs/index.js';
import { parseRow } from '../codecs/literals.js';
import type { Column } from '../codecs/row.js';
import type { Fields, Session } from '../drivers/driver.js';
import type { Output, ProcedureSpec } from '../shapes.js';
import type { Values } from './arguments.js';
import { Parameters } from './binding.js';
import type { Callable } from './call.js';
import { callExpression, inputSlots, JSON_TYPE, sqlType, type Invocation, type Slot } from './invocation.js';
import { asResultError, compileRoutine, type Routine } from './routine.js';
import { callStaged, type Staging } from './staging.js';

/** Beyond this, an expression for each row costs more than staging the call. */
const MAX_INLINE_ROWS = 32;

/** The arguments as CALL takes them, with no FROM and no subquery. Nothing if one cannot be put that way. */
function inlineArguments(
  routine: Routine,
  values: Values,
  parameters: Parameters,
): Invocation['args'] | undefined {
  const args: (string | undefined)[] = [];
  for (const [i, parameter] of routine.parameters.entries()) {
    const value = values[i];
    const populate = (json: string): string =>
      `pg_catalog.json_populate_record(null::${parameter.codec.sql}, ${parameters.add(json, JSON_TYPE)})`;
    if (!value) args.push(undefined);
    else if (value.route === 'text') args.push(parameters.add(value.text, sqlType(parameter)));
    else if (value.route !== 'name' || !parameter.codec.layout || (value.rows?.length ?? 0) > MAX_INLINE_ROWS)
      return undefined;
    else
      args.push(
        value.rows
          ? `array[${value.rows.map(populate).join(', ')}]::${sqlType(parameter)}`
          : populate(value.json),
      );
  }
  return args;
}

/** A cursor's rows come as one array. */
function outputColumn(output: Output, bindings: Bindings): Column & { readonly row?: Codec } {
  const column = columnFor(output, bindings);
  return output.cursor ? { ...column, codec: array(column.codec, 1, false), row: column.codec } : column;
}

export function compileProcedure(spec: ProcedureSpec, bindings: Bindings): Callable<unknown> {
  const routine = compileRoutine(spec, bindings, spec.out ?? []);
  const { out = [], commits = false } = spec;
  const outputs = out.map((output) => outputColumn(output, bindings));
  // CALL gives each output in the type's own text, which is enough only where no setting bears on it.
  const readableFromCall = outputs.every(({ codec }) => codec.select('v') === 'v');
  const inputOf = outputs.map(({ name }) =>
    routine.parameters.findIndex((parameter) => parameter.name === name),
  );

  /** `targets` has an expression for each output. An INOUT parameter's comes from `args`. */
  function callWith(args: Invocation['args'], targets: readonly string[]): string {
    const slots: Slot[] = inputSlots(routine, args);
    for (const [i, { name, position }] of out.entries()) {
      if (inputOf[i] !== -1) continue;
      const variadic = slots.findIndex((slot) => slot.variadic);
      const slot = { name, expression: targets[i], unnamed: position !== undefined };
      slots.splice(position ?? (variadic < 0 ? slots.length : variadic), 0, slot);
    }
    return `call ${callExpression(routine, slots)}`;
  }

  function read(fields: Fields): unknown {
    if (outputs.length === 0) return undefined;
    return Object.fromEntries(
      outputs.map(({ key, codec, nullable }, i) => {
        try {
          return [key, parseNullable(fields[i] ?? null, codec, nullable)];
        } catch (error) {
          throw asResultError(routine, within(key, error), {});
        }
      }),
    );
  }

  const staging: Staging = { routine, commits, outputs, inputOf, callWith };

  async function run(session: Session, values: Values): Promise<unknown> {
    const parameters = new Parameters(session.raw);
    const direct = outputs.length === 0 || (session.raw && readableFromCall);
    const args = direct ? inlineArguments(routine, values, parameters) : undefined;
    if (!args) return read(parseRow(await callStaged(session, staging, values)));

    const text = callWith(
      args,
      outputs.map(({ codec }) => `null::${codec.sql}`),
    );
    const [fields = []] = await session.query({ text, values: parameters.values }, (row) => row);
    return read(fields);
  }

  return { routine, commits, run };
}

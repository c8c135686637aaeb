import { nullOf, parseNullable, USER_OID, within, type Codec } from '../codecs/codec.js';
import { array } from '../codecs/array.js';
import { columnFor, type Bindings } from '../codecs/index.js';
import { parseRow } from '../codecs/literals.js';
import type { Column } from '../codecs/row.js';
import type { Fields, Session } from '../drivers/driver.js';
import type { Output, ProcedureSpec } from '../shapes.js';
import type { Values } from './arguments.js';
import { goesByPosition, Parameters, readLayouts } from './binding.js';
import type { Callable } from './call.js';
import { callExpression, inputSlots, JSON_TYPE, sqlType, type Invocation, type Slot } from './invocation.js';
import { asResultError, compileRoutine, type Parameter, type Routine } from './routine.js';
import { callStaged, takesOneTrip, type Staging } from './staging.js';
import type { Value } from './values.js';

/** Beyond this, an expression for each row costs more than a round trip to read the live layout. */
const MAX_INLINE_ROWS = 32;

/** boolean, smallint, integer, text and varchar. */
const PLAIN_OIDS: ReadonlySet<number> = new Set([16, 21, 23, 25, 1043]);

/** CALL takes no FROM and no subquery, so JSON can become a few rows there and nothing else. */
function forCall(value: Value | undefined, { codec }: Parameter): Value | undefined {
  const fits = value?.route !== 'name' || (codec.layout && (value.rows?.length ?? 0) <= MAX_INLINE_ROWS);
  return fits ? value : { route: 'position', arrange: value.arrange };
}

/** The arguments as CALL takes them. None of them is a query. */
async function inlineArguments(
  session: Session,
  routine: Routine,
  given: Values,
  parameters: Parameters,
): Promise<Invocation['args']> {
  const values = routine.parameters.map((parameter, i) => forCall(given[i], parameter));
  const layouts = values.some(goesByPosition)
    ? await readLayouts(session, routine, values, parameters)
    : undefined;
  return routine.parameters.map((parameter, i) => {
    const value = values[i];
    const populate = (json: string): string =>
      `pg_catalog.json_populate_record(${nullOf(parameter.codec)}, ${parameters.add(json, JSON_TYPE)})`;
    if (value?.route === 'text') return parameters.add(value.text, sqlType(parameter));
    if (value?.route === 'position' && layouts)
      return `case when ${layouts.guard} then ${layouts.add(parameter, value.arrange)} end::${sqlType(parameter)}`;
    if (value?.route !== 'name') return undefined;
    return value.rows
      ? `array[${value.rows.map(populate).join(', ')}]::${sqlType(parameter)}`
      : populate(value.json);
  });
}

/** A cursor's rows come as one array. */
function outputColumn(output: Output, bindings: Bindings): Column & { readonly row?: Codec } {
  const column = columnFor(output, bindings);
  return output.cursor ? { ...column, codec: array(column.codec, 1, false), row: column.codec } : column;
}

export function compileProcedure(spec: ProcedureSpec, bindings: Bindings): Callable<unknown> {
  const { out = [], commits = false } = spec;
  const outputs = out.map((output) => outputColumn(output, bindings));
  // CALL gives each output in the type's own text, which is enough only where no setting bears on it.
  const readableFromCall = outputs.every(({ codec }) => codec.select('v') === 'v');
  const routine = compileRoutine(spec, bindings, out);
  const readsUserTypes = readableFromCall && outputs.some(({ codec }) => codec.oid === USER_OID);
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

  // Where there may be no way to stage a call, outputs that no client garbles are taken as it gives them.
  const arePlain = outputs.every(({ codec }) => PLAIN_OIDS.has(codec.oid));
  const isStaged = (session: Session, values: Values): boolean =>
    values.some((value) => value?.route === 'query') ||
    (outputs.length > 0 && !(session.raw ? readableFromCall : session.readsText && arePlain));

  async function run(session: Session, values: Values): Promise<unknown> {
    if (isStaged(session, values)) return read(parseRow(await callStaged(session, staging, values)));
    const parameters = new Parameters(session.raw);
    const text = callWith(
      await inlineArguments(session, routine, values, parameters),
      outputs.map(({ codec }) => nullOf(codec)),
    );
    const [fields = []] = await session.query(
      { text, values: parameters.values, tellsStart: readsUserTypes },
      (row) => row,
    );
    return read(
      session.raw
        ? fields
        : fields.map((field: unknown) =>
            field === null ? null : (field as { toString(): string }).toString(),
          ),
    );
  }

  return {
    routine,
    commits,
    readsUserTypes,
    run,
    needsTransaction: (session, values) => isStaged(session, values) && !takesOneTrip(session, values),
  };
}

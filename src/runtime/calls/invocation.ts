import { InputError } from '../errors.js';
import { identifier } from '../quote.js';
import type { Parameter, Routine } from './routine.js';

/** The SQL of a call, less what is done with its result. */
export interface Invocation {
  /** An expression for each parameter; nothing for one that is left to its default. */
  readonly args: readonly (string | undefined)[];
  /** FROM items that the expressions read. */
  readonly from: readonly string[];
  /** A WHERE clause, or nothing. */
  readonly guard: string;
}

/** What follows a select list that holds the arguments. */
export function clausesOf({ from, guard }: Invocation): string {
  return from.length > 0 ? ` from ${from.join(', ')}${guard}` : guard;
}

export interface Slot {
  readonly name: string;
  readonly expression: string | undefined;
  readonly unnamed?: boolean;
  readonly variadic?: boolean;
}

export function sqlType({ codec, spec }: Parameter): string {
  return spec.table ? `${codec.sql}[]` : codec.sql;
}

export function defaultOf(parameter: Parameter): string | undefined {
  return parameter.spec.default === undefined
    ? undefined
    : `(${parameter.spec.default})::${sqlType(parameter)}`;
}

export function inputSlots(routine: Routine, args: Invocation['args']): Slot[] {
  // PostgreSQL cannot skip an argument before one that goes by position, nor before a variadic one.
  const isLeftOut = routine.parameters.some(({ spec }, i) => spec.variadic && args[i] === undefined);
  const last = routine.parameters.findLastIndex(
    ({ spec }, i) => args[i] !== undefined && (isLeftOut || spec.unnamed === true || spec.variadic),
  );
  return routine.parameters.map((parameter, i) => ({
    name: parameter.name,
    expression: args[i] ?? (i < last ? defaultOf(parameter) : undefined),
    unnamed: parameter.spec.unnamed,
    variadic: parameter.spec.variadic,
  }));
}

/** `schema.name(a => ...)`. Arguments go by name wherever PostgreSQL allows it. */
export function callExpression(routine: Routine, slots: readonly Slot[]): string {
  // Names cannot reach a variadic routine unless its variadic argument is among them.
  const noNames = slots.some(({ variadic, expression }) => variadic && expression === undefined);
  const lastByPosition = slots.findLastIndex(
    ({ unnamed, expression }) => (noNames || unnamed) && expression !== undefined,
  );

  const list: string[] = [];
  for (const [i, { name, expression, variadic }] of slots.entries()) {
    if (expression !== undefined) {
      list.push(
        `${variadic ? 'variadic ' : ''}${i > lastByPosition ? `${identifier(name)} => ` : ''}${expression}`,
      );
    } else if (i < lastByPosition) {
      throw new InputError(routine.name, 'a value is required, since a later argument goes by position', {
        argument: name,
      });
    }
  }
  return `${routine.sql}(${list.join(', ')})`;
}

/** Rebuilds a value from JSON in a FROM item: a subquery as the argument would keep the function from being inlined. */
export function fromJson(
  parameter: Parameter,
  index: number,
  json: string,
): { item: string; expression: string } {
  const alias = `pg_routines_${index + 1}`;
  return {
    item: `pg_catalog.json_to_record(${json}) as ${alias}(v ${sqlType(parameter)})`,
    expression: `${alias}.v`,
  };
}

export const JSON_TYPE = 'pg_catalog.json';

export const jsonDocument = (json: string): string => `{"v":${json}}`;

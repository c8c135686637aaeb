import { InputError } from '../errors.js';
import { identifier } from '../quote.js';
import { MOST_ARGUMENTS } from '../shapes.js';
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
    expression:
      args[i] ??
      (i < last || parameter.spec.alwaysPassed || routine.spread ? defaultOf(parameter) : undefined),
    unnamed: parameter.spec.unnamed,
    variadic: parameter.spec.variadic,
  }));
}

/** The arguments by position, with the variadic one as single values. */
function spreadOut({ name: routine, spread = 0 }: Routine, slots: readonly Slot[]): string[] {
  return slots.flatMap(({ name, expression = 'null', variadic }) => {
    if (!variadic) return expression;
    const most = MOST_ARGUMENTS - slots.length + 1;
    if (spread > 0 && spread <= most)
      return Array.from({ length: spread }, (_, i) => `(${expression})[${i + 1}]`);
    throw new InputError(
      routine,
      `another overload takes the array, so this one must be given 1 to ${most} values`,
      { argument: name },
    );
  });
}

/** `schema.name(a => ...)`. Arguments go by name wherever PostgreSQL allows it. */
export function callExpression(routine: Routine, slots: readonly Slot[]): string {
  if (routine.spread !== undefined) return `${routine.sql}(${spreadOut(routine, slots).join(', ')})`;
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

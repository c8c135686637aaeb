import type { RowLayout } from '../codecs/codec.js';
import {
  isBinary,
  raisedBeforeRunning,
  selectOne,
  type Binary,
  type Session,
  type Statement,
} from '../drivers/driver.js';
import { isDriverError } from '../errors.js';
import type { Values } from './arguments.js';
import { fromJson, JSON_TYPE, jsonDocument, sqlType, type Invocation } from './invocation.js';
import { describeLayout, parseDescription, type LiveLayouts } from './layouts.js';
import { collectQuery, compileQuery, describeQuery, renumbered } from './queries.js';
import { asInputError, type Parameter, type Routine } from './routine.js';
import type { Arrange, Value } from './values.js';

/** An invocation with its parameters. */
export type Bound = Invocation & Omit<Statement, 'text'>;

export const LAYOUT_CHANGED =
  'a row type changed while the call was on its way; it is safe to repeat the call';

export const goesByPosition = (value: Value | undefined): boolean =>
  value?.route === 'position' || value?.route === 'query';

export class Parameters {
  readonly values: (string | null | Binary)[] = [];

  constructor(private readonly raw: boolean) {}

  /** Every parameter is cast, so that the call reaches its own overload. */
  add(value: string | null | Binary, type: string): string {
    const placeholder = `$${this.values.push(value)}`;
    const asGiven = this.raw || isBinary(value);
    return asGiven ? `${placeholder}::${type}` : `${placeholder}::pg_catalog.text::${type}`;
  }
}

export function bindPlain(
  routine: Routine,
  values: Values,
  parameters: Pick<Parameters, 'add'>,
): { args: (string | undefined)[]; from: string[] } {
  const from: string[] = [];
  const args = routine.parameters.map((parameter, i) => {
    const value = values[i];
    if (value?.route === 'text') return parameters.add(value.text, sqlType(parameter));
    if (value?.route !== 'name') return undefined;
    const { item, expression } = fromJson(parameter, i, parameters.add(jsonDocument(value.json), JSON_TYPE));
    from.push(item);
    return expression;
  });
  return { args, from };
}

/** The row types of some arguments, as the server has them now. */
interface Layouts {
  readonly live: LiveLayouts;
  /** A condition that fails the statement, before the routine runs, if they have changed again. */
  readonly guard: string;
  /** Adds the rows of an argument as a parameter. */
  readonly add: (parameter: Parameter, arrange: Arrange) => string;
}

export async function readLayouts(
  session: Session,
  routine: Routine,
  values: Values,
  parameters: Parameters,
): Promise<Layouts> {
  const positional = routine.parameters.filter((_, i) => goesByPosition(values[i]));
  const layouts: RowLayout[] = [...new Set(positional.flatMap(({ codec }) => codec.rows))];
  const descriptions = layouts.map(describeLayout);
  const current = await selectOne(session, descriptions).catch((error: unknown) => {
    if (isDriverError(error)) raisedBeforeRunning.add(error);
    throw error;
  });
  const columns = new Map(layouts.map((layout, i) => [layout, parseDescription(current[i] ?? '')]));
  const live: LiveLayouts = (layout) => columns.get(layout) ?? [];

  const conditions = [
    `${descriptions.join(' || ')} = ${parameters.add(current.join(''), 'pg_catalog.text')}`,
    ...values
      .flatMap((value) => (value?.route === 'position' ? (value.premises ?? []) : []))
      .map((premise) => `${premise} is not null`),
  ];
  return {
    live,
    guard: `(case when ${conditions.join(' and ')} then 'true' else '${LAYOUT_CHANGED}' end)::pg_catalog.bool`,
    add(parameter, arrange) {
      try {
        return parameters.add(arrange(live), sqlType(parameter));
      } catch (error) {
        throw asInputError(routine, error, { argument: parameter.key });
      }
    },
  };
}

async function bindByPosition(session: Session, routine: Routine, values: Values): Promise<Bound> {
  const queries = await Promise.all(
    values.map(async (value) => (value?.route === 'query' ? compileQuery(value) : undefined)),
  );
  const parameters = new Parameters(session.raw);
  const { args, from } = bindPlain(routine, values, parameters);
  const { live, guard, add } = await readLayouts(session, routine, values, parameters);
  for (const [i, parameter] of routine.parameters.entries()) {
    const value = values[i];
    if (value?.route === 'position') args[i] = add(parameter, value.arrange);
  }

  const queryParameters: unknown[] = [];
  for (const [i, parameter] of routine.parameters.entries()) {
    const alone = queries[i];
    if (!alone || !parameter.codec.layout) continue;
    const [offered] = await selectOne(session, [describeQuery(alone.sql)], {
      queryParameters: alone.parameters,
    });
    const { sql } = renumbered(alone, parameters.values.length + queryParameters.length);
    args[i] = collectQuery(
      routine,
      parameter,
      sql,
      parseDescription(offered ?? ''),
      live(parameter.codec.layout),
    );
    queryParameters.push(...alone.parameters);
  }

  return { args, from, guard: ` where (select ${guard})`, values: parameters.values, queryParameters };
}

/** Calls of one form that `bind` answers at once have the same SQL. */
export function formOf({ raw, readsText }: Session, values: Values): string {
  let form = raw ? 'R' : readsText ? 'T' : 'C';
  for (const value of values) form += value?.route[0] ?? '-';
  return form;
}

/** The parameters of such a call. */
export function plainValues(values: Values): (string | null)[] {
  const plain: (string | null)[] = [];
  for (const value of values) {
    if (value?.route === 'text') plain.push(value.text);
    else if (value?.route === 'name') plain.push(jsonDocument(value.json));
  }
  return plain;
}

export function bind(session: Session, routine: Routine, values: Values): Bound | Promise<Bound> {
  if (values.some(goesByPosition)) return bindByPosition(session, routine, values);
  const parameters = new Parameters(session.raw);
  const { args, from } = bindPlain(routine, values, parameters);
  return { args, from, guard: '', values: parameters.values };
}

import type { RowLayout } from '../codecs/codec.js';
import { isBinary, selectOne, type Binary, type Session, type Statement } from '../drivers/driver.js';
import type { Values } from './arguments.js';
import { fromJson, JSON_TYPE, jsonDocument, sqlType, type Invocation } from './invocation.js';
import { describeLayout, parseDescription, type LiveLayouts } from './layouts.js';
import { collectQuery, describeQuery, loadCompiler } from './queries.js';
import { asInputError, type Routine } from './routine.js';

/** An invocation with its parameters. */
export type Bound = Invocation & Omit<Statement, 'text'>;

export const LAYOUT_CHANGED =
  'a row type changed while the call was on its way; it is safe to repeat the call';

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

function bindPlain(
  routine: Routine,
  values: Values,
  parameters: Parameters,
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

/** Fails the statement, before the routine runs, if a layout is no longer the one that the rows were arranged for. */
function guardAgainstChange(descriptions: readonly string[], expected: string): string {
  return ` where (select case when ${descriptions.join(' || ')} = ${expected} then 'true' else '${LAYOUT_CHANGED}' end)::pg_catalog.bool`;
}

async function bindByPosition(session: Session, routine: Routine, values: Values): Promise<Bound> {
  const positional = routine.parameters.filter(
    (_, i) => values[i]?.route === 'position' || values[i]?.route === 'query',
  );
  const layouts: RowLayout[] = [...new Set(positional.flatMap(({ codec }) => codec.rows))];
  const descriptions = layouts.map(describeLayout);
  const current = await selectOne(session, descriptions);
  const columns = new Map(layouts.map((layout, i) => [layout, parseDescription(current[i] ?? '')]));
  const live: LiveLayouts = (layout) => columns.get(layout) ?? [];

  const parameters = new Parameters(session.raw);
  const { args, from } = bindPlain(routine, values, parameters);
  const guard = guardAgainstChange(descriptions, parameters.add(current.join(''), 'pg_catalog.text'));
  for (const [i, parameter] of routine.parameters.entries()) {
    const value = values[i];
    try {
      if (value?.route === 'position') args[i] = parameters.add(value.arrange(live), sqlType(parameter));
    } catch (error) {
      throw asInputError(routine, error, { argument: parameter.key });
    }
  }

  const borrowed: unknown[] = [];
  for (const [i, parameter] of routine.parameters.entries()) {
    const value = values[i];
    if (value?.route !== 'query' || !parameter.codec.layout) continue;
    const compile = await loadCompiler();
    const alone = compile(value.node, 0);
    const [offered] = await selectOne(session, [describeQuery(alone.sql)], { borrowed: alone.parameters });
    const { sql } = compile(value.node, parameters.values.length + borrowed.length);
    args[i] = collectQuery(
      routine,
      parameter,
      sql,
      parseDescription(offered ?? ''),
      live(parameter.codec.layout),
    );
    borrowed.push(...alone.parameters);
  }

  return { args, from, guard, values: parameters.values, borrowed };
}

/** Calls of one form that `bind` answers at once have the same SQL. */
export function formOf({ raw }: Session, values: Values): string {
  let form = raw ? 'r' : '';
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
  if (values.some((value) => value?.route === 'position' || value?.route === 'query')) {
    return bindByPosition(session, routine, values);
  }
  const parameters = new Parameters(session.raw);
  const { args, from } = bindPlain(routine, values, parameters);
  return { args, from, guard: '', values: parameters.values };
}

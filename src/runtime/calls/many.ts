import type { CallOptions } from '../call-types.js';
import { quoteItem } from '../codecs/wire.js';
import { selectList, type Fields, type Session } from '../drivers/driver.js';
import { InputError, ResultError } from '../errors.js';
import { encodeArgument, givenArguments, type Values } from './arguments.js';
import { bindPlain, formOf, goesByPosition, Parameters, plainValues, readLayouts } from './binding.js';
import { Call, withRetries } from './call.js';
import type { CompiledFunction } from './function.js';
import type { LiveLayouts } from './layouts.js';
import { mayExecute } from './plans.js';
import type { Routine } from './routine.js';
import { encodeAsText, isSyncSource, type Source } from './sets.js';

/**
 * Many calls of a function in one statement. Their arguments go as columns of text, and each row is joined to the call
 * that it stands for. Calls that leave out different arguments have different SQL, so each form gets a branch.
 */

interface Item {
  readonly fn: CompiledFunction;
  readonly values: Values;
}

function inCall(error: unknown, index: number): unknown {
  if (!(error instanceof InputError || error instanceof ResultError)) return error;
  const message = error.message.replace(`${error.routine}: `, (head) => `${head}call ${index + 1}: `);
  return Object.assign(error, { message, call: index + 1 });
}

function encode({ routine }: CompiledFunction, args: unknown): Values {
  const given = givenArguments(routine, args);
  return routine.parameters.map((parameter, i) => {
    const refuse = (): never => {
      throw new InputError(routine.name, '.many() takes rows in an array or an iterable', {
        argument: parameter.key,
      });
    };
    const value = encodeArgument(routine, parameter, given[i], (source: Source) =>
      isSyncSource(source) ? encodeAsText(routine, parameter, source) : refuse(),
    );
    return value?.route === 'query' ? refuse() : value;
  });
}

/** Rows that can go only by position become plain text, for the columns that their types have now. */
async function byPosition(
  session: Session,
  routine: Routine,
  items: readonly Item[],
  parameters: Parameters,
): Promise<{ items: readonly Item[]; guard?: string }> {
  const examples = routine.parameters.map(
    (_, i) => items.find(({ values }) => goesByPosition(values[i]))?.values[i],
  );
  if (!examples.some(Boolean)) return { items };
  const { live, guard } = await readLayouts(session, routine, examples, parameters);
  const asText = (values: Values, layouts: LiveLayouts): Values =>
    values.map((value) =>
      value?.route === 'position' ? { route: 'text', text: value.arrange(layouts) as string } : value,
    );
  return {
    items: items.map(({ fn, values }) => ({ fn, values: asText(values, live) })),
    guard: `(select ${guard})`,
  };
}

/** The planner would run every branch and filter afterwards, or reorder the calls, but for `offset 0`. */
function branch({ fn, values }: Item, number: number, width: number): string {
  let column = 0;
  const { args, from } = bindPlain(fn.routine, values, {
    add: (_, type) => `pg_routines_call.a${column++}::${type}`,
  });
  const list = (expressions: readonly string[]): string =>
    [
      'pg_routines_call.n',
      ...Array.from({ length: width }, (_, i) => `(${expressions[i] ?? 'null'})::pg_catalog.text as c${i}`),
    ].join(', ');
  return `(${fn.query({ args, from, guard: ` where pg_routines_call.form = '${number}'` }, list)} offset 0)`;
}

async function run(session: Session, routine: Routine, given: readonly Item[]): Promise<unknown[][]> {
  const parameters = new Parameters(session.raw);
  const { items, guard } = await byPosition(session, routine, given, parameters);

  const examples: Item[] = [];
  const forms = new Map<CompiledFunction, Map<string, number>>();
  const columns: string[][] = [[], ...routine.parameters.map((): string[] => [])];
  for (const [index, item] of items.entries()) {
    const plain = plainValues(item.values);
    // A function in FROM whose arguments have not changed is not run again, so one that has none needs a branch each time.
    const form = formOf(session, item.values) + (plain.length === 0 && item.fn.isInFrom ? String(index) : '');
    const known = forms.get(item.fn) ?? new Map<string, number>();
    const number = known.get(form) ?? examples.push(item) - 1;
    forms.set(item.fn, known.set(form, number));
    for (const [i, column] of columns.entries()) {
      const text = i === 0 ? String(number) : (plain[i - 1] ?? null);
      column.push(text === null ? 'NULL' : quoteItem(text));
    }
  }

  const width = Math.max(...[...forms.keys()].map(({ result }) => result.expressions.length));
  const arrays = columns.map(
    (column) => `pg_catalog.unnest(${parameters.add(`{${column.join()}}`, 'pg_catalog.text[]')})`,
  );
  const names = ['form', ...routine.parameters.map((_, i) => `a${i}`), 'n'];
  const conditions = [guard ?? [], session.alwaysPrepares ? mayExecute(routine) : []].flat();
  const text = `select ${selectList(session, [...Array.from({ length: width }, (_, i) => `r.c${i}`), 'r.n'])}
    from rows from (${arrays.join(', ')}) with ordinality as pg_routines_call (${names.join(', ')}),
    lateral (${examples.map((example, number) => branch(example, number, width)).join(' union all ')}) as r
    ${conditions.length > 0 ? `where ${conditions.join(' and ')}` : ''}`;

  const results = items.map((): unknown[] => []);
  await session.query({ text, values: parameters.values }, (fields: Fields) => {
    const index = Number(fields[width]) - 1;
    const rows = results[index] ?? [];
    try {
      rows.push(items[index]?.fn.read(fields, rows.length));
    } catch (error) {
      throw inCall(error, index);
    }
  });
  return results;
}

/** The rows of each call. */
export async function many(
  compiled: (args: unknown) => CompiledFunction,
  db: unknown,
  list: unknown,
  options?: CallOptions,
): Promise<unknown[][]> {
  const { routine, readsUserTypes } = compiled(undefined);
  if (!Array.isArray(list))
    throw new InputError(routine.name, '.many() takes an array, with the arguments of each call');
  const call = new Call(routine, db, options);
  try {
    const items = Array.from(list, (args: unknown, index): Item => {
      const fn = compiled(args);
      try {
        return { fn, values: encode(fn, args) };
      } catch (error) {
        throw inCall(error, index);
      }
    });
    if (items.length === 0) return [];
    return await withRetries(
      call,
      { routine, readsUserTypes, run: (session) => run(session, routine, items) },
      [],
    );
  } finally {
    call.finish();
  }
}

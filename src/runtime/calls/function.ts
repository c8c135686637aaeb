import { parseNullable, USER_OID } from '../codecs/codec.js';
import { codecFor, columnFor, type Bindings } from '../codecs/index.js';
import type { Column } from '../codecs/row.js';
import { selectList, type Fields, type ReadRow, type Session, type Statement } from '../drivers/driver.js';
import { identifier } from '../quote.js';
import type { FunctionSpec } from '../shapes.js';
import { bind, formOf, plainValues, type Bound } from './binding.js';
import type { Callable } from './call.js';
import { callExpression, clausesOf, inputSlots, type Invocation } from './invocation.js';
import { selectColumns } from './selection.js';
import { asResultError, compileRoutine, type Routine } from './routine.js';

/** How a function's result appears in a query, under the alias `r`. */
export interface Result {
  readonly columns: readonly Column[];
  /** The call's FROM clause, with its WHERE. */
  from(invocation: Invocation): string;
  /** What to select, for `read` to read. */
  readonly expressions: readonly string[];
  read(fields: Fields): unknown;
}

export interface CompiledFunction extends Callable<unknown[]> {
  readonly result: Result;
  statement(session: Session, bound: Bound): Statement;
  /** Reads rows, numbering them in errors from `offset`. */
  reader(offset: number): ReadRow<unknown>;
}

function resultOf(routine: Routine, { returns }: FunctionSpec, bindings: Bindings, isSet: boolean): Result {
  const call = ({ args }: Invocation): string => callExpression(routine, inputSlots(routine, args));
  const inFrom = (alias: string) => (invocation: Invocation) =>
    `${[...invocation.from, `${call(invocation)} as ${alias}`].join(', ')}${invocation.guard}`;
  // FROM would spread a row over its columns, and lose the difference between NULL and a row of nulls.
  const inSelect = (name: string) => (invocation: Invocation) =>
    `(select ${call(invocation)} as ${identifier(name)}${clausesOf(invocation)} offset 0) as r`;

  if (returns && 'columns' in returns) {
    const columns = returns.columns.map((field) => columnFor(field, bindings));
    const [only] = columns;
    return {
      columns,
      from: only?.codec.layout && columns.length === 1 ? inSelect(only.name) : inFrom('r'),
      ...selectColumns(columns),
    };
  }
  if (
    isSet &&
    returns &&
    !returns.nullable &&
    typeof returns.type !== 'string' &&
    returns.type.kind === 'row'
  ) {
    const columns = returns.type.columns.map((field) => columnFor(field));
    return { columns, from: inFrom('r'), ...selectColumns(columns) };
  }
  const codec = codecFor(returns?.type ?? 'text', bindings);
  const nullable = returns?.nullable ?? false;
  const value: Column = { name: 'value', key: 'value', codec, nullable };
  return {
    columns: [value],
    expressions: [codec.select('r.value')],
    from: codec.layout ? inSelect('value') : inFrom('r(value)'),
    read: returns ? (fields) => parseNullable(fields[0] ?? null, codec, nullable) : () => undefined,
  };
}

const MOST_TEXTS = 64;

export function compileFunction(spec: FunctionSpec, bindings: Bindings, isSet: boolean): CompiledFunction {
  const { returns } = spec;
  const routine = compileRoutine(
    spec,
    bindings,
    returns && 'columns' in returns ? returns.columns : returns ? [returns] : [],
  );
  const result = resultOf(routine, spec, bindings, isSet);
  const { expressions } = result;
  const readsUserTypes = result.columns.some(({ codec }) => codec.oid === USER_OID);

  // The server plans a call in the select list sooner than one in FROM, but there it runs as often as it is named.
  const [lone] = isSet || (returns && 'columns' in returns) ? [] : result.columns;
  const isNamedOnce = lone?.codec.select('\0').split('\0').length === 2;

  function textOf(session: Session, bound: Bound): string {
    if (!isNamedOnce) return `select ${selectList(session, expressions)} from ${result.from(bound)}`;
    const value = lone.codec.select(callExpression(routine, inputSlots(routine, bound.args)));
    return `select ${selectList(session, [value])}${clausesOf(bound)}`;
  }

  const statement = (session: Session, bound: Bound): Statement => ({
    text: textOf(session, bound),
    values: bound.values,
    queryParameters: bound.queryParameters,
    tellsStart: readsUserTypes,
  });
  const reader =
    (offset: number): ReadRow<unknown> =>
    (fields, index) => {
      try {
        return result.read(fields);
      } catch (error) {
        throw asResultError(routine, error, isSet ? { row: offset + index + 1 } : {});
      }
    };
  const read = reader(0);

  // Most calls differ only in their values.
  const texts = new Map<string, string>();

  return {
    routine,
    readsUserTypes,
    result,
    statement,
    reader,
    run(session, values) {
      const form = formOf(session, values);
      const text = texts.get(form);
      if (text) return session.query({ text, values: plainValues(values), tellsStart: readsUserTypes }, read);
      const bound = bind(session, routine, values);
      if (bound instanceof Promise)
        return bound.then((late) => session.query(statement(session, late), read));
      const first = statement(session, bound);
      if (texts.size < MOST_TEXTS) texts.set(form, first.text);
      return session.query(first, read);
    },
  };
}

import { parseNullable, USER_OID } from '../codecs/codec.js';
import { codecFor, columnFor, type Bindings } from '../codecs/index.js';
import type { Column } from '../codecs/row.js';
import { selectList, type Fields, type ReadRow, type Session, type Statement } from '../drivers/driver.js';
import { ignoreError } from '../drivers/pg.js';
import { identifier } from '../quote.js';
import type { FunctionSpec } from '../shapes.js';
import type { Values } from './arguments.js';
import { bind, formOf, goesByPosition, plainValues, type Bound } from './binding.js';
import type { Callable } from './call.js';
import { callExpression, clausesOf, inputSlots, type Invocation } from './invocation.js';
import { mayExecute, PlanWatch } from './plans.js';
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
  /** Whether the call stands in FROM, rather than in the select list. */
  readonly isInFrom: boolean;
  /** `list` makes the select list. */
  query(invocation: Invocation, list: (expressions: readonly string[]) => string): string;
  statement(session: Session, bound: Bound): Statement;
  readonly read: ReadRow<unknown>;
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

  const query: CompiledFunction['query'] = (invocation, list) => {
    if (!isNamedOnce) return `select ${list(expressions)} from ${result.from(invocation)}`;
    const value = lone.codec.select(callExpression(routine, inputSlots(routine, invocation.args)));
    return `select ${list([value])}${clausesOf(invocation)}`;
  };

  function statement(session: Session, bound: Bound, checksRight = false): Statement {
    const guard = checksRight
      ? `${bound.guard}${bound.guard ? ' and' : ' where'} ${mayExecute(routine)}`
      : bound.guard;
    const text = query({ ...bound, guard }, (each) => selectList(session, each));
    return { text, values: bound.values, queryParameters: bound.queryParameters, tellsStart: readsUserTypes };
  }

  const read: ReadRow<unknown> = (fields, index) => {
    try {
      return result.read(fields);
    } catch (error) {
      throw asResultError(routine, error, isSet ? { row: index + 1 } : {});
    }
  };

  // Rows go as JSON and come back as anonymous ones, so only other types of the user's are fixed in a prepared statement.
  const isFragile = [...routine.parameters, ...result.columns].some(
    ({ codec }) => codec.oid === USER_OID && codec.rows.length === 0,
  );
  const plans = new PlanWatch();
  // Most calls differ only in their values.
  const texts = new Map<string, string>();

  async function runByPosition(session: Session, values: Values): Promise<unknown[]> {
    const checksRight = session.alwaysPrepares && !session.keepsRole;
    return session.query(statement(session, await bind(session, routine, values), checksRight), read);
  }

  function run(session: Session, values: Values): Promise<unknown[]> {
    if (values.some(goesByPosition)) return runByPosition(session, values);
    const mayPrepare = session.prepares?.(isFragile) ?? false;
    const wanted = mayPrepare && plans.prefersPrepared;
    const checksRight = (wanted || session.alwaysPrepares === true) && !session.keepsRole;
    const form = formOf(session, values) + (checksRight ? '?' : '');
    const known = texts.get(form);
    const text = known ?? statement(session, bind(session, routine, values) as Bound, checksRight).text;
    const isKept = known !== undefined || (texts.size < MOST_TEXTS && !!texts.set(form, text));
    const prepared = wanted && isKept;
    const started = mayPrepare ? performance.now() : 0;
    const pending = session.query(
      { text, values: plainValues(values), tellsStart: readsUserTypes, prepared },
      read,
    );
    if (mayPrepare) pending.then(() => plans.note(performance.now() - started, prepared), ignoreError);
    return pending;
  }

  return { routine, readsUserTypes, result, isInFrom: !isNamedOnce, query, statement, read, run };
}

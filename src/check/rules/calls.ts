import { count } from '../../diagnostics/words.js';
import { as, findAll, namesOf, type FuncCall } from '../../sql/ast.js';
import { literal } from '../../sql/quote.js';
import { isBuiltin } from '../../sql/types.js';
import { isBadValue } from '../conversions.js';
import { failsWith, fromFault, type BodyFinding } from '../findings.js';
import { formatParts } from '../format.js';
import type { Analysed } from './rule.js';

/** Calls that resolve, and then fail for a constant argument or for what they call. */

function firstText({ args = [] }: FuncCall): string | undefined {
  const [first] = args;
  return as(as(first, 'TypeCast')?.arg ?? first, 'A_Const')?.sval?.sval;
}

async function* format(call: FuncCall, { prober, routine, place }: Analysed): AsyncIterable<BodyFinding> {
  const [template, given] = [firstText(call), call.args?.slice(1) ?? []];
  if (template === undefined || call.func_variadic) return;
  const values = given.map((value) => (as(value, 'A_Const')?.isnull ? ', null' : `, '1'`));
  const fault = await prober.attempt(`select pg_catalog.format(${literal(template)}${values.join('')})`);
  if (isBadValue(fault)) yield fromFault(fault, routine, place(call.location));
  const used = new Set(formatParts(template).flatMap((part) => (typeof part === 'string' ? [] : part.index)));
  if (fault || used.size >= given.length) return;
  yield {
    code: 'spare-value',
    offset: place(call.location),
    message: `format() is given ${count(given.length, 'value')}, and uses ${used.size}`,
    remedy: 'Remove the rest, or give each a place in the template.',
  };
}

async function* sequence(call: FuncCall, { prober, place }: Analysed): AsyncIterable<BodyFinding> {
  const name = firstText(call);
  const kind =
    name &&
    (await prober.value(
      `select relkind from pg_catalog.pg_class where oid = pg_catalog.to_regclass(${literal(name)})`,
    ));
  if (kind && kind !== 'S')
    yield failsWith(
      '42809',
      place(call.location),
      `${name} is not a sequence`,
      "For a column's own, use pg_get_serial_sequence('table', 'column').",
    );
}

export async function* failingCalls(statement: Analysed): AsyncIterable<BodyFinding> {
  for (const call of findAll(statement.tree, 'FuncCall')) {
    const parts = namesOf(call.funcname);
    const own = statement.prober.schema.routines(parts);
    const name = own.length === 0 ? parts.at(-1) : undefined;
    if (name === 'format') yield* format(call, statement);
    if (name === 'nextval' || name === 'currval' || name === 'setval') yield* sequence(call, statement);
    if (
      own.length > 0 &&
      !call.args &&
      own.every(({ returns }) => returns && isBuiltin(returns, 'trigger', 'event_trigger'))
    )
      yield failsWith(
        '0A000',
        statement.place(call.location),
        'a trigger function can be called only by a trigger',
        'Move what is shared into a function of its own.',
      );
  }
}

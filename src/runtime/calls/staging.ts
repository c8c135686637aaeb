import type { Codec } from '../codecs/codec.js';
import type { Column } from '../codecs/row.js';
import { execute, selectOne, type Session } from '../drivers/driver.js';
import { atomically } from '../drivers/transaction.js';
import { ResultError } from '../errors.js';
import { literal } from '../quote.js';
import type { Values } from './arguments.js';
import { bind } from './binding.js';
import { clausesOf, defaultOf, sqlType, type Invocation } from './invocation.js';
import type { Routine } from './routine.js';
import { cursorName } from './stream.js';

/**
 * CALL takes no subquery and its outputs cannot be wrapped in an expression; DO can do both, but takes
 * no parameters and returns nothing. So the arguments wait in a cursor, a DO block makes the call, and
 * the outputs come back in a setting. Nothing is created, so this works on a replica too.
 */

export interface Staging {
  readonly routine: Routine;
  readonly commits: boolean;
  /** `row` is set for a cursor, whose `codec` is that of an array of such rows. */
  readonly outputs: readonly (Column & { readonly row?: Codec })[];
  /** For each output: its place among the routine's parameters if it is INOUT, or -1. */
  readonly inputOf: readonly number[];
  readonly callWith: (args: Invocation['args'], targets: readonly string[]) => string;
}

const RESULT = `'pg_routines.result'`;

/** Statements that drain cursor `o1` into array `r1`. FETCH goes by position, as the procedure's query does. */
function drain(i: number, row: Codec): string {
  return `r${i} := '{}'; if o${i} is not null then loop
    fetch o${i} into item${i}; exit when not found; r${i} := pg_catalog.array_append(r${i}, item${i}::${row.sql});
  end loop; close o${i}; end if;`;
}

function block(
  { routine, commits, outputs, inputOf, callWith }: Staging,
  values: Values,
  cursor: string,
): string {
  const variables: string[] = [];
  const after: string[] = [];
  const args = routine.parameters.map((parameter, i) => values[i] && `a.a${i}::${sqlType(parameter)}`);

  const results = outputs.map(({ codec, row }, i) => {
    const input = inputOf[i] ?? -1;
    const parameter = routine.parameters[input];
    // A parameter has no precision, whatever its declaration says, and a variable that had one would round.
    const type = row ? 'pg_catalog.refcursor' : codec.sql.replace(/^(pg_catalog\.numeric)\(.*\)/, '$1');
    variables.push(`o${i} ${type} := ${args[input] ?? (parameter && defaultOf(parameter)) ?? 'null'};`);
    if (input >= 0) args[input] = `o${i}`;
    if (!row) return codec.select(`o${i}`);
    variables.push(`item${i} ${row.sql}; r${i} ${codec.sql};`);
    after.push(drain(i, row));
    return codec.select(`r${i}`);
  });

  const result = `'${cursor}' || row(${results.join(', ')})::pg_catalog.text`;
  return `declare staged pg_catalog.refcursor := '${cursor}'; a record; begin
    fetch staged into a; close staged;
    declare ${variables.join(' ')} begin
    ${callWith(
      args,
      outputs.map((_, i) => `o${i}`),
    )}; ${after.join(' ')}
    perform pg_catalog.set_config(${RESULT}, ${result}, ${!commits});
  end; end`;
}

/** Returns the outputs as the text of one row. */
export function callStaged(session: Session, staging: Staging, values: Values): Promise<string> {
  const { routine, commits, outputs } = staging;
  const cursor = cursorName();

  async function run(): Promise<string> {
    const bound = await bind(session, routine, values);
    const columns = bound.args.flatMap((expression, i) =>
      expression === undefined ? [] : `${expression} as a${i}`,
    );
    const select = `select ${columns.join(', ') || 'null'}${clausesOf(bound)}`;
    const declare = `declare ${cursor} no scroll cursor ${commits ? 'with hold ' : ''}for ${select}`;
    const call = `do ${literal(block(staging, values, cursor))}`;
    await session.query({ ...bound, text: declare }, () => null);
    await execute(session, call);
    if (outputs.length === 0) return '()';

    const take = [
      `pg_catalog.current_setting(${RESULT}, true)`,
      `pg_catalog.set_config(${RESULT}, '', ${!commits})`,
    ];
    const [result] = await selectOne(session, take, { isFinal: true });
    if (result?.startsWith(cursor)) return result.slice(cursor.length);
    throw new ResultError(
      routine.name,
      'the procedure ran, but a pooler gave its connection away before its outputs were read',
      {},
    );
  }

  return commits ? run() : atomically(session, run);
}

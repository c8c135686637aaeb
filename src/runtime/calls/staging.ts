import { randomUUID } from 'node:crypto';
import { nullOf, type Codec } from '../codecs/codec.js';
import type { Column } from '../codecs/row.js';
import { execute, selectOne, type Session } from '../drivers/driver.js';
import { clearUp } from '../drivers/transaction.js';
import { ResultError, Unsupported } from '../errors.js';
import { literal } from '../quote.js';
import type { Values } from './arguments.js';
import { bind } from './binding.js';
import { takeCursorName } from './cursors.js';
import { clausesOf, defaultOf, sqlType, type Invocation } from './invocation.js';
import type { Routine } from './routine.js';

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
  { routine, outputs, inputOf, callWith }: Staging,
  values: Values,
  cursor: string,
  token: string,
  isLocal: boolean,
): string {
  const variables: string[] = [];
  const after: string[] = [];
  const args = routine.parameters.map((parameter, i) => values[i] && `a.a${i}::${sqlType(parameter)}`);

  const results = outputs.map(({ codec, row }, i) => {
    const input = inputOf[i] ?? -1;
    const parameter = routine.parameters[input];
    // A parameter has no precision, whatever its declaration says, and a variable that had one would round.
    const type = row ? 'pg_catalog.refcursor' : codec.sql.replace(/^(pg_catalog\.numeric)\(.*\)/, '$1');
    variables.push(
      `o${i} ${type} := ${args[input] ?? (parameter && defaultOf(parameter)) ?? (row ? 'null' : nullOf(codec))};`,
    );
    if (input >= 0) args[input] = `o${i}`;
    if (!row) return codec.select(`o${i}`);
    variables.push(`item${i} ${row.sql}; r${i} ${codec.sql};`);
    after.push(drain(i, row));
    return codec.select(`r${i}`);
  });

  const result = `'${token}' || row(${results.join(', ')})::pg_catalog.text`;
  return `declare staged pg_catalog.refcursor := '${cursor}'; a record; begin
    fetch staged into a; close staged;
    declare ${variables.join(' ')} begin
    ${callWith(
      args,
      outputs.map((_, i) => `o${i}`),
    )}; ${after.join(' ')}
    ${outputs.length > 0 ? `perform pg_catalog.set_config(${RESULT}, ${result}, ${isLocal});` : ''}
  end; end`;
}

/** Whether the statements can go together. Only `pg` can convert a query's parameters, and it sends them alone. */
export const takesOneTrip = (session: Session, values: Values): boolean =>
  session.pipelines === true && !values.some((value) => value?.route === 'query');

/** Returns the outputs as the text of one row. Unless the procedure commits, or this `takesOneTrip`, a transaction is open. */
export async function callStaged(session: Session, staging: Staging, values: Values): Promise<string> {
  const { routine, outputs } = staging;
  if (session.roams)
    throw new Unsupported(
      'a procedure that commits needs one connection for these outputs or for a query, and this client lends none outside a transaction',
    );
  const { name: cursor, release } = takeCursorName();
  const token = randomUUID();
  const isOneTrip = takesOneTrip(session, values);
  // A procedure can commit only in a transaction that its own statement began, so its arguments must outlive one.
  const isHeld = staging.commits && !(await session.inTransaction());
  const isLocal = isOneTrip || !isHeld;

  const bound = await bind(session, routine, values);
  const columns = bound.args.flatMap((expression, i) =>
    expression === undefined ? [] : `${expression} as a${i}`,
  );
  const select = `select ${columns.join(', ') || 'null'}${clausesOf(bound)}`;
  // Only a held cursor can be declared without a BEGIN. One that is closed before the commit costs no more.
  const declare = {
    ...bound,
    text: `declare ${cursor} no scroll cursor ${isHeld || isOneTrip ? 'with hold ' : ''}for ${select}`,
  };
  const call = `do ${literal(block(staging, values, cursor, token, isLocal))}`;
  const stored = `pg_catalog.current_setting(${RESULT}, true)`;
  const clear = `case when pg_catalog.starts_with(${stored}, '${token}') then pg_catalog.set_config(${RESULT}, '', ${isLocal}) end`;

  let result: string | null | undefined;
  let isCommitted = false;
  try {
    if (isOneTrip) {
      const texts = isHeld ? ['begin', 'commit', call] : [call];
      [result] = await selectOne(session, [stored, clear], {
        before: [declare, ...texts.map((text) => ({ text }))],
      });
    } else {
      await session.query(declare, () => null);
      await execute(session, call);
      isCommitted = isHeld;
      if (outputs.length > 0) [result] = await selectOne(session, [stored, clear], { isFinal: true });
    }
    release();
  } catch (error) {
    if (isHeld) {
      const close = `declare c pg_catalog.refcursor := '${cursor}'; begin perform ${clear};
        begin close c; exception when invalid_cursor_name then end; end`;
      await clearUp(session, `do ${literal(close)}`);
    }
    if (!isCommitted) throw error;
  }
  if (outputs.length === 0) return '()';
  if (result?.startsWith(token)) return result.slice(token.length);
  throw new ResultError(
    routine.name,
    'the procedure ran, but its connection was lost, or a pooler gave it away, before its outputs were read',
    {},
  );
}

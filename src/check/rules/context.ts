import { as, findAll, namesOf, walk, type Node, type RangeVar } from '../../sql/ast.js';
import { literal } from '../../sql/quote.js';
import { failsWith, type BodyFinding } from '../findings.js';
import type { Analysed } from './rule.js';

/** Statements that are sound by themselves, but not where they stand. */

const WRITES = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'] as const;

export function* notInARoutine({ tree, place }: Analysed): Iterable<BodyFinding> {
  if (as(tree, 'TransactionStmt')) {
    const remedy =
      'For a savepoint, use a block with an EXCEPTION clause. A PL/pgSQL procedure can COMMIT and ROLLBACK.';
    yield failsWith('0A000', place(), 'this statement cannot control the transaction from here', remedy);
  }
  const copy = as(tree, 'CopyStmt');
  if (copy && !copy.filename)
    yield failsWith(
      '0A000',
      place(),
      'a routine cannot COPY to or from the client',
      'Take or return the rows.',
    );
}

export function* transitionWrites({ tree, transitions, place }: Analysed): Iterable<BodyFinding> {
  if (transitions.size === 0) return;
  const writes = WRITES.flatMap((kind): { relation?: RangeVar }[] => findAll(tree, kind));
  for (const { relation = {} } of writes) {
    if (!relation.schemaname && transitions.has(relation.relname ?? ''))
      yield failsWith(
        '0A000',
        place(relation.location),
        `the transition table "${relation.relname ?? ''}" cannot be written to`,
        "Write to the trigger's table.",
      );
  }
}

/** What a statement does that needs a volatile function. */
function effectOf(tree: Node): string | undefined {
  let effect = 'SelectStmt' in tree ? undefined : 'runs a command';
  walk(tree, (key) => {
    if (/^(?:Insert|Update|Delete|Merge|Truncate|Create|CreateTableAs|Drop)Stmt$/.test(key))
      effect = 'writes';
    else if (key === 'lockingClause') effect ??= 'locks rows';
  });
  return effect;
}

/** This one holds for a statement that the server could not analyse, too. */
export function* needsVolatile({
  tree,
  routine,
  place,
}: Pick<Analysed, 'tree' | 'routine' | 'place'>): Iterable<BodyFinding> {
  const effect = routine.volatility === 'volatile' ? undefined : effectOf(tree);
  if (!effect) return;
  const message = `${routine.volatility === 'stable' ? 'a stable' : 'an immutable'} function ${effect}`;
  const remedy = 'PostgreSQL refuses that when it runs. Remove "volatility", or the statement.';
  yield { ...failsWith('0A000', place(), message, remedy), code: 'stable-writes' };
}

export async function* strongVolatility(statement: Analysed): AsyncIterable<BodyFinding> {
  const { tree, routine, prober, place, relationOf } = statement;
  const { volatility } = routine;
  if (volatility === 'volatile') return;
  const advice = (location: number | undefined, what: string, weaker: string): BodyFinding => ({
    code: 'strong-volatility',
    offset: place(location),
    message: `this function is ${volatility}, but ${what}`,
    remedy: `PostgreSQL may reuse a result that no longer holds. Make it ${weaker}.`,
  });
  if (volatility === 'immutable') {
    for (const table of findAll(tree, 'RangeVar').filter(relationOf).slice(0, 1))
      yield advice(table.location, `reads ${table.relname ?? ''}`, 'stable');
    for (const { location } of findAll(tree, 'SQLValueFunction'))
      yield advice(location, 'asks for the time or the session', 'stable');
  }
  for (const { funcname, location } of findAll(tree, 'FuncCall')) {
    const name = namesOf(funcname).at(-1) ?? '';
    // The letters sort from the strongest. These two are stable, and are used for error messages.
    const least = /^(?:format|concat)/.test(name)
      ? 'i'
      : await prober.value(
          `select pg_catalog.min(provolatile::text) from pg_catalog.pg_proc where proname = ${literal(name)}`,
        );
    const weaker: string = least === 'v' ? 'volatile' : least === 's' ? 'stable' : volatility;
    if (weaker !== volatility) yield advice(location, `calls ${name}, which is ${weaker}`, weaker);
  }
}

import type { RoutineDefinition } from '../objects/routine/definition.js';
import { dottedName, is, tokenize } from '../sql/lexer.js';
import { parseBody } from '../sql/plpgsql/parse.js';
import { descendantsOf, type Statement } from '../sql/plpgsql/tree.js';
import { reach } from '../support/collections.js';
import type { Schema } from './schema.js';

function callees(body: string, schema: Schema): RoutineDefinition[] {
  const tokens = tokenize(body);
  return tokens.flatMap((token, i) => (is(token, 'call') ? schema.routines(dottedName(tokens, i + 1)) : []));
}

/** Whether a procedure, or one that it calls, ends its transaction. */
export function commits(procedure: RoutineDefinition, schema: Schema): boolean {
  return [...reach([procedure], (routine) => callees(routine.body, schema))].some(({ language, body }) => {
    const block =
      language === 'plpgsql' && /commit|rollback/i.test(body) ? parseBody(body)?.block : undefined;
    return block !== undefined && descendantsOf(block).some(({ kind }) => kind === 'transaction');
  });
}

/** The same, whatever it is given: no condition, and no RETURN, comes before that. */
export function alwaysCommits(
  procedure: RoutineDefinition,
  schema: Schema,
  callers: readonly RoutineDefinition[] = [],
): boolean {
  const { language, body } = procedure;
  const block = language === 'plpgsql' && !callers.includes(procedure) ? parseBody(body)?.block : undefined;
  const statements = block ? descendantsOf(block) : [];
  const firstReturn = statements.find(({ kind }) => kind === 'return')?.start ?? Infinity;
  const isSure = ({ start }: Statement): boolean =>
    start < firstReturn &&
    !statements.some(
      (outer) =>
        outer.start < start &&
        start < outer.end &&
        (outer.kind === 'branch' || (outer.kind === 'block' && outer.handlers.length > 0)),
    );
  const ends = ({ kind, start, end }: Statement): boolean => {
    const [callee, rival] = kind === 'run' ? callees(body.slice(start, end), schema) : [];
    return (
      kind === 'transaction' || (!!callee && !rival && alwaysCommits(callee, schema, [...callers, procedure]))
    );
  };
  return statements.some((statement) => ends(statement) && isSure(statement));
}

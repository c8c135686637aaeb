import type { RoutineDefinition } from '../objects/routine/definition.js';
import { dottedName, is, tokenize } from '../sql/lexer.js';
import { parseBody } from '../sql/plpgsql/parse.js';
import { descendantsOf } from '../sql/plpgsql/tree.js';
import { reach } from '../support/collections.js';
import type { Schema } from './schema.js';

function callees({ body }: RoutineDefinition, schema: Schema): RoutineDefinition[] {
  const tokens = tokenize(body);
  return tokens.flatMap((token, i) => (is(token, 'call') ? schema.routines(dottedName(tokens, i + 1)) : []));
}

/** Whether a procedure, or one that it calls, ends its transaction. */
export function commits(procedure: RoutineDefinition, schema: Schema): boolean {
  return [...reach([procedure], (routine) => callees(routine, schema))].some(({ language, body }) => {
    const block =
      language === 'plpgsql' && /commit|rollback/i.test(body) ? parseBody(body)?.block : undefined;
    return block !== undefined && descendantsOf(block).some(({ kind }) => kind === 'transaction');
  });
}

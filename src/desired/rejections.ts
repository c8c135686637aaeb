import { notesOf, type ServerFault } from '../database/connection.js';
import type { Origin, Problem } from '../dsl/origin.js';
import { offsetOfFault } from '../migrations/execute.js';
import { originOf, type Lowered } from '../objects/lowering.js';
import { isName, statementEnd, tokenize } from '../sql/lexer.js';

/** How to tell the user that PostgreSQL refuses one of their objects. */

/** Where in the declaration a fault in this statement points. */
export function originOfFault(lowered: Lowered, sql: string, fault: ServerFault): Origin {
  const offset = offsetOfFault(sql, fault) ?? -1;
  for (const source of lowered.sources) {
    // An atomic body is written without what follows its last statement.
    const start = sql.lastIndexOf(source.text.slice(0, statementEnd(source.text)), offset);
    if (offset >= 0 && start >= 0 && offset <= start + source.text.length)
      return source.originAt(offset - start);
  }
  const { definition, entry } = lowered;
  const lacksTable =
    fault.code === '42P01' && 'on' in definition && fault.message.includes(`${definition.on[1]}"`);
  return lacksTable ? originOf(entry, 'on') : (offset < 0 && placeOfName(lowered, fault)) || originOf(entry);
}

/** PostgreSQL gives no position in a policy's or a domain's conditions, but its message names what is missing. */
function placeOfName({ sources }: Lowered, { code, message }: ServerFault): Origin | undefined {
  const [, name] = ['42703', '42883', '42P01'].includes(code)
    ? (/([^\s."(]+)(?:"|\(| does)/.exec(message) ?? [])
    : [];
  for (const source of sources) {
    const token = tokenize(source.text).find((each) => isName(each) && each.value === name);
    if (token) return source.originAt(token.start);
  }
  return undefined;
}

const REMEDIES: Readonly<Record<string, string>> = {
  '42701': 'Give one of the two columns another name with AS, or list the columns that you need.',
  '42P07': 'Something that we do not manage has this name: choose another, or drop that in a migration.',
  '42710': 'Something that we do not manage has this name: choose another, or drop that in a migration.',
  '42723': 'A routine of another kind has this name and these arguments: drop it in a migration.',
};

export function rejected(origin: Origin, fault: ServerFault): Problem {
  return {
    code: 'rejected',
    origin,
    message: fault.message,
    notes: notesOf(fault),
    remedy: REMEDIES[fault.code] ?? 'PostgreSQL refuses this declaration. Correct it.',
  };
}

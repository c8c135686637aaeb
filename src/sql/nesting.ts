import { is, tokenize, type Token } from './lexer.js';

/** Parsers, ours and PostgreSQL's, use stack for each level of a body's syntax. These limits keep clear of its end. */

const MOST_LEVELS = 1000;
const MOST_OPERATORS = 2000;

const OPERATORS = [
  '+',
  '-',
  '*',
  '/',
  '%',
  '^',
  '|',
  '&',
  '#',
  '||',
  '::',
  '<<',
  '>>',
  'union',
  'intersect',
  'except',
];
/** What stands on the two sides of one of these is no deeper for it. */
const SEPARATORS = [',', 'and', 'or', 'when', 'then', 'else', 'from', 'where'];

const MAY_DEEPEN = /[-+*/%^|&#:<>([]|begin|case|loop|if|union|intersect|except/gi;

function opens(token: Token, previous: Token | undefined): boolean {
  if (is(previous, 'end', '.', 'as')) return is(token, '(', '[');
  return (
    is(token, '(', '[', 'begin', 'case', 'loop') ||
    (is(token, 'if') && is(previous, ';', 'then', 'else', 'loop', 'begin'))
  );
}

/** Where some SQL or PL/pgSQL first goes past a limit, and which. */
export function excessIn(text: string): { offset: number; limit: string } | undefined {
  if ((text.match(MAY_DEEPEN)?.length ?? 0) < MOST_LEVELS) return undefined;
  const levels = [{ operators: 0, queries: 0 }];
  let previous: Token | undefined;
  for (const token of tokenize(text)) {
    const level = levels.at(-1) ?? { operators: 0, queries: 0 };
    if (opens(token, previous)) levels.push({ operators: 0, queries: 0 });
    else if (is(token, ')', ']', 'end') && levels.length > 1) levels.pop();
    else if (is(token, ';')) level.operators = level.queries = 0;
    else if (is(token, ...SEPARATORS)) level.operators = 0;
    else if (token.kind === 'word' && is(token, ...OPERATORS))
      [level.operators, level.queries] = [0, level.queries + 1];
    else if (is(token, ...OPERATORS) && !is(previous, ...OPERATORS)) level.operators++;
    previous = token;

    const offset = token.start;
    if (levels.length > MOST_LEVELS + 2)
      return { offset, limit: `${MOST_LEVELS} levels of blocks and brackets` };
    if (level.operators > MOST_OPERATORS)
      return { offset, limit: `${MOST_OPERATORS} operators in one expression` };
    if (level.queries > MOST_OPERATORS) return { offset, limit: `${MOST_OPERATORS} UNIONs in one query` };
  }
  return undefined;
}

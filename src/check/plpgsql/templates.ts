import { as, namesOf, type Node } from '../../sql/ast.js';
import { tokenize } from '../../sql/lexer.js';
import type { Span } from '../../sql/plpgsql/tree.js';
import { ident, literal } from '../../sql/quote.js';
import { formatParts } from '../format.js';
import type { Piece } from '../statements.js';

/** The text that an expression gives EXECUTE, as far as the body decides it. */

/** Like a quoted value, it takes its type from where it stands. */
const ANY_VALUE = '(null::unknown)';
export const ANY_NAME = 'pg_routines_any_name';

export interface Template extends Piece {
  readonly hasValues: boolean;
  readonly hasNames: boolean;
}

export const withStrings = (sql: string): string => sql.replaceAll(ANY_VALUE, `'0'`);

function textOf(node: Node | undefined, ofVariable: (node: Node) => string | undefined): string | undefined {
  if (!node) return undefined;
  const constant = as(node, 'A_Const');
  if (constant)
    return constant.sval ? (constant.sval.sval ?? '') : constant.ival && String(constant.ival.ival ?? 0);
  const quoted = (value: Node | undefined, type: string): string | undefined => {
    const text = textOf(value, ofVariable);
    if (type === 's' || type === '*') return type === 's' ? text : undefined;
    const isKnown = text !== undefined && !text.includes(ANY_NAME) && !text.includes(ANY_VALUE);
    return type === 'I' ? (isKnown ? ident(text) : ANY_NAME) : isKnown ? literal(text) : ANY_VALUE;
  };
  const joined = (parts: readonly (string | undefined)[]): string | undefined =>
    parts.includes(undefined) ? undefined : parts.join('');

  const operation = as(node, 'A_Expr');
  if (namesOf(operation?.name).join() === '||')
    return joined([textOf(operation?.lexpr, ofVariable), textOf(operation?.rexpr, ofVariable)]);
  const { funcname, args: [first, ...rest] = [], func_variadic: isVariadic } = as(node, 'FuncCall') ?? {};
  const name = isVariadic ? undefined : namesOf(funcname).at(-1);
  if (name === 'quote_ident') return quoted(first, 'I');
  if (name === 'quote_literal' || name === 'quote_nullable') return quoted(first, 'L');
  if (name !== 'format') return ofVariable(node);
  const template = textOf(first, ofVariable);
  return template === undefined
    ? undefined
    : joined(
        formatParts(template).map((part) =>
          typeof part === 'string' ? part : rest[part.index] && quoted(rest[part.index], part.type),
        ),
      );
}

/** A place is found again by its word: the same one, by count, among those in the expression's strings. */
function placing(sql: string, body: string, { start, end }: Span): Piece['place'] {
  return (offset = 0) => {
    const word = /^(?:[\w$]+|\S)/.exec(sql.slice(offset))?.[0] ?? '';
    const pattern = new RegExp(`(?<![\\w$])${word.replace(/\W/g, '\\$&')}(?![\\w$])`, 'g');
    const earlier = [...sql.matchAll(pattern)].findIndex(({ index }) => index === offset);
    const strings = tokenize(body.slice(start, end)).filter(
      ({ kind }) => kind === 'string' || kind === 'dollar',
    );
    const places = strings.flatMap((token) =>
      Array.from(token.value.matchAll(pattern), ({ index }) => token.start + index),
    );
    return start + (places[earlier] ?? 0);
  };
}

/** `ofVariable` gives the template of a variable that only ever holds one. */
export function templateOf(
  node: Node | undefined,
  span: Span,
  body: string,
  ofVariable: (node: Node) => Template | undefined,
): Template | undefined {
  const held = node && ofVariable(node);
  const sql = textOf(node, (each) => ofVariable(each)?.sql);
  if (held || sql === undefined) return held;
  return {
    sql,
    place: placing(sql, body, span),
    hasValues: sql.includes(ANY_VALUE),
    hasNames: sql.includes(ANY_NAME),
  };
}

import type { BodyOptions } from '../../dsl/model.js';
import type { SourceText } from '../../dsl/source-text.js';
import { is, statementEnd, tokenize } from '../../sql/lexer.js';
import type { Name } from '../../sql/names.js';
import { reachesEnd } from '../../sql/plpgsql/flow.js';
import { parseBody } from '../../sql/plpgsql/parse.js';
import { ident, literal } from '../../sql/quote.js';
import { splitScript } from '../../sql/script.js';
import { builtin } from '../../sql/types.js';
import { sortBy } from '../../support/collections.js';
import { refuse } from '../shared/render.js';
import type { RoutineDefinition } from './definition.js';

/** What we put round a user's body. */

/** Nothing that a caller can create comes before the system's own objects. */
const SAFE_SEARCH_PATH = 'pg_catalog, pg_temp';

/** A routine with every attribute at its default, but for those that `options` set. */
export function plainRoutine(
  name: Name,
  language: string,
  body: string,
  options: BodyOptions = {},
): RoutineDefinition {
  const definer = options.security === 'definer';
  const settings = new Map(
    Object.entries(options.settings ?? {}).map(([key, value]) => [key.toLowerCase(), value]),
  );
  if (definer && !settings.has('search_path')) settings.set('search_path', SAFE_SEARCH_PATH);
  return {
    kind: 'function',
    name,
    parameters: [],
    returnsSet: false,
    language,
    body,
    volatility: 'volatile',
    strict: false,
    parallel: 'unsafe',
    leakproof: false,
    definer,
    settings: sortBy(settings, ([key]) => key).flatMap(([key, value]) =>
      value === null ? [] : [[key, String(value)] as const],
    ),
  };
}

export function triggerFunction(name: Name, body: string, options: BodyOptions): RoutineDefinition {
  const routine = { ...plainRoutine(name, 'plpgsql', body, options), returns: builtin('trigger') };
  // A trigger fires without this right; with it, anyone could hang the function on a table of their own.
  return routine.definer ? { ...routine, grants: [] } : routine;
}

/** Declares each error's name as a constant in the outermost block. */
export function withErrors(body: SourceText, errors: BodyOptions['errors'] = {}): SourceText {
  if (Object.keys(errors).length === 0) return body;
  const opener = tokenize(body.text).find((token) => is(token, 'declare', 'begin'));
  if (!opener) return body;
  const indent = /\n([ \t]*)$/.exec(body.text.slice(0, opener.start))?.[1] ?? '';
  const constants = Object.entries(errors)
    .map(([name, code]) => `\n${indent}  ${ident(name)} constant text := ${literal(code)};`)
    .join('');
  return is(opener, 'declare')
    ? body.insert(opener.end, constants)
    : body.insert(opener.start, `declare${constants}\n${indent}`);
}

/** Makes a trigger function's body of statements or of a block, adding the RETURN unless it cannot be reached. */
export function withReturn(body: SourceText, value: string): SourceText {
  const tokens = tokenize(body.text);
  const parsed = parseBody(body.text);
  const isOneBlock =
    parsed !== undefined && tokens.filter(({ start }) => start > parsed.block.close).length <= 2;
  if (isOneBlock && !reachesEnd(body.text, parsed.block)) return body;

  let first = 0;
  while (is(tokens[first], '#')) first += 3;
  const start = tokens[first - 1]?.end ?? 0;
  const end = statementEnd(body.text);
  const closed = end > start && !is(tokens.at(-1), ';') ? body.insert(end, ';') : body;
  const indent = /\n([ \t]*)\S/.exec(body.text.slice(start))?.[1] ?? '  ';
  const outer = indent.slice(2);
  const trimmed = closed.slice(0, closed.text.trimEnd().length);
  const opening = `\n${outer}begin${/^[ \t]*\n/.test(body.text.slice(start)) ? '' : `\n${indent}`}`;
  return trimmed
    .insert(trimmed.text.length, `\n${indent}return ${value};\n${outer}end\n`)
    .insert(start, opening);
}

/** A RETURN is checked as a SELECT, which has as many letters, so that every place in the body stays the same. */
export function atomicParts(body: SourceText): Pick<RoutineDefinition, 'body' | 'atomic'> {
  const { text } = body;
  const [first] = tokenize(text);
  const end = statementEnd(text);
  const isReturn = first !== undefined && is(first, 'return');
  const atomic = isReturn
    ? text.slice(0, end)
    : `begin atomic${text.startsWith('\n') ? '' : '\n'}${text.slice(0, end)}${first ? ';' : ''}\nend`;
  const { statements, unclosed } = splitScript(`create function ${atomic}; select`);
  if (unclosed || statements.length !== 2 || is(first, 'begin'))
    throw refuse(
      body.originAt(0),
      'an atomic body must be SQL statements, or one RETURN',
      'Leave out BEGIN ATOMIC and END, and close every quote and bracket.',
    );
  return { atomic, body: isReturn ? `${text.slice(0, first.start)}select${text.slice(first.end)}` : text };
}

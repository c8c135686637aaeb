import { QUERY_OPENERS } from '../keywords.js';
import { is, isName } from '../lexer.js';
import { Reader, Unreadable } from './reader.js';
import type {
  Block,
  Handler,
  LoopHead,
  Source,
  Span,
  Statement,
  Target,
  VariableDeclaration,
} from './tree.js';

/**
 * Reads a body that PostgreSQL has already accepted. libpg-query can parse PL/pgSQL too, but it gives
 * neither columns nor the scopes of variables, and without a catalog it refuses some sound bodies.
 */

type Bare<T> = T extends unknown ? Omit<T, keyof Span> : never;

function label(reader: Reader): string | undefined {
  if (!reader.accept('<<')) return undefined;
  const { value } = reader.next();
  reader.expect('>>');
  return value;
}

function cursorDeclaration(reader: Reader, name: string, start: number): VariableDeclaration {
  const parameters: { name: string; type: Span }[] = [];
  if (reader.accept('(')) {
    do parameters.push({ name: reader.next().value, type: reader.until(',', ')') });
    while (reader.accept(','));
    reader.expect(')');
  }
  reader.next();
  return { kind: 'cursor', name, start, parameters, query: reader.until(';') };
}

function declaration(reader: Reader): VariableDeclaration {
  const { value: name, start } = reader.next();
  if (reader.accept('alias')) {
    reader.expect('for');
    return { kind: 'alias', name, start, of: reader.target().parts };
  }
  const isConstant = reader.accept('constant');
  while (reader.accept('no', 'scroll'));
  if (reader.accept('cursor')) return cursorDeclaration(reader, name, start);
  const type = reader.until(';', 'collate', 'not', ':=', '=', 'default');
  reader.optional(';', ':=', '=', 'default');
  return {
    kind: 'variable',
    name,
    start,
    type,
    isConstant,
    notNull: is(reader.peek(-1), 'null'),
    value: reader.accept(':=', '=', 'default') ? reader.until(';') : undefined,
  };
}

function block(reader: Reader, name: string | undefined): Block {
  const declarations: VariableDeclaration[] = [];
  while (!reader.accept('begin')) if (!reader.accept('declare', ';')) declarations.push(declaration(reader));
  const body = statements(reader);
  const handlers: Handler[] = [];
  if (reader.accept('exception')) {
    while (reader.accept('when')) {
      const conditions = reader.until('then');
      handlers.push({ conditions, at: reader.next().end, body: statements(reader) });
    }
  }
  const close = reader.offset;
  reader.expect('end');
  if (isName(reader.peek())) reader.next();
  return { kind: 'block', label: name, declarations, body, handlers, close };
}

function dynamic(reader: Reader, end: string): { source: Source; into: Target[] | undefined } {
  const command = reader.until('into', 'using', end);
  let using: Span[] = [];
  let into: Target[] | undefined;
  while (!reader.sees(end)) {
    if (reader.accept('using')) using = reader.list('into', end);
    else into = intoTargets(reader);
  }
  return { source: { kind: 'dynamic', command, using }, into };
}

function intoTargets(reader: Reader): Target[] {
  reader.expect('into');
  reader.accept('strict');
  return reader.targets();
}

function querySource(reader: Reader, end: string): Source {
  return reader.accept('execute') ? dynamic(reader, end).source : { kind: 'query', sql: reader.until(end) };
}

function boundCursor(reader: Reader, name: string): Source {
  const args: Span[] = [];
  if (reader.accept('(')) {
    do {
      if (is(reader.peek(1), ':=', '=>')) reader.skip(2);
      args.push(reader.until(',', ')'));
    } while (reader.accept(','));
    reader.expect(')');
  }
  return { kind: 'cursor', name, args };
}

function forHead(reader: Reader): LoopHead {
  const targets = reader.targets();
  reader.expect('in');
  if (reader.accept('reverse') || is(reader.firstOf('..', 'loop'), '..')) {
    const bounds = [reader.until('..')];
    while (reader.accept('..', 'by')) bounds.push(reader.until('by', 'loop'));
    return { kind: 'range', name: targets[0]?.parts[0] ?? '', bounds };
  }
  const isQuery = reader.sees(...QUERY_OPENERS, 'execute', 'explain', 'show', 'fetch');
  return {
    kind: 'rows',
    targets,
    source: isQuery ? querySource(reader, 'loop') : boundCursor(reader, reader.target().parts.at(-1) ?? ''),
  };
}

function loopHead(reader: Reader): LoopHead {
  if (reader.accept('while')) return { kind: 'while', condition: reader.until('loop') };
  if (reader.accept('for')) return forHead(reader);
  if (!reader.accept('foreach')) return { kind: 'forever' };
  const targets = reader.targets();
  const slice = reader.accept('slice') ? Number(reader.next().value) : 0;
  reader.expect('in', 'array');
  return { kind: 'elements', targets, slice, array: reader.until('loop') };
}

function loop(reader: Reader, name: string | undefined): Bare<Statement> {
  const head = loopHead(reader);
  reader.expect('loop');
  const body = statements(reader);
  reader.expect('end', 'loop');
  reader.optional(';');
  return { kind: 'loop', label: name, head, body };
}

function branch(reader: Reader, keyword: 'if' | 'case'): Bare<Statement> {
  const subject = keyword === 'case' ? reader.optional('when') : undefined;
  const branches: { condition: Span; at: number; body: Statement[] }[] = [];
  while (
    keyword === 'case' ? reader.accept('when') : branches.length === 0 || reader.accept('elsif', 'elseif')
  ) {
    const condition = reader.until('then');
    branches.push({ condition, at: reader.next().end, body: statements(reader) });
  }
  const elseAt = reader.sees('else') ? reader.next().end : undefined;
  const otherwise = elseAt !== undefined || keyword === 'if' ? statements(reader) : undefined;
  const close = reader.offset;
  reader.expect('end', keyword);
  return { kind: 'branch', subject, branches, otherwise, elseAt, close };
}

function raise(reader: Reader): Bare<Statement> {
  const raises = !reader.accept('debug', 'log', 'info', 'notice', 'warning');
  reader.accept('exception');
  const isFormat = ['string', 'dollar'].includes(reader.peek()?.kind ?? '');
  const gives = reader.optional(',', 'using', ';') && (isFormat ? 'message' : 'errcode');
  const values = reader.accept(',') ? reader.list('using', ';') : [];
  const options: { name: string; value: Span }[] = [];
  while (reader.accept('using', ',')) {
    const name = reader.next().value;
    reader.next();
    options.push({ name, value: reader.until(',', ';') });
  }
  return { kind: 'raise', raises, gives, values, options };
}

function diagnostics(reader: Reader): Bare<Statement> {
  const isStacked = reader.accept('stacked');
  reader.accept('current');
  reader.expect('diagnostics');
  const items: { target: Target; name: string }[] = [];
  do {
    const target = reader.target();
    reader.until(',', ';');
    items.push({ target, name: reader.peek(-1)?.value ?? '' });
  } while (reader.accept(','));
  return { kind: 'diagnostics', isStacked, items };
}

function fetch(reader: Reader): Bare<Statement> {
  reader.until('into');
  const name = reader.peek(-1)?.value ?? '';
  return { kind: 'run', source: { kind: 'cursor', name, args: [] }, into: intoTargets(reader) };
}

function open(reader: Reader): Bare<Statement> {
  const cursor = reader.target().parts.at(-1) ?? '';
  while (reader.accept('no', 'scroll'));
  return {
    kind: 'open',
    cursor,
    source: reader.accept('for') ? querySource(reader, ';') : boundCursor(reader, cursor),
  };
}

function sqlStatement(reader: Reader): Bare<Statement> {
  const start = reader.offset;
  const takesInto = !reader.sees('import');
  let into: Target[] | undefined;
  let gap: Span | undefined;
  for (let depth = 0; depth > 0 || !reader.sees(';');) {
    if (takesInto && reader.sees('into') && !is(reader.peek(-1), 'insert', 'merge')) {
      const from = reader.offset;
      into = intoTargets(reader);
      gap = { start: from, end: reader.peek(-1)?.end ?? from };
    } else {
      const token = reader.next();
      depth += is(token, '(') ? 1 : is(token, ')') ? -1 : 0;
    }
  }
  return { kind: 'run', source: { kind: 'query', sql: { start, end: reader.offset } }, into, gap };
}

function assignment(reader: Reader): Bare<Statement> {
  const target = reader.target();
  const accessors = reader.optional(':=', '=');
  reader.next();
  return { kind: 'assign', target, accessors, value: reader.until(';') };
}

function returning(reader: Reader): Bare<Statement> {
  if (reader.accept('query')) return { kind: 'return query', source: querySource(reader, ';') };
  return { kind: reader.accept('next') ? 'return next' : 'return', value: reader.optional(';') };
}

function jump(reader: Reader, kind: 'exit' | 'continue'): Bare<Statement> {
  const name = reader.sees('when', ';') ? undefined : reader.next().value;
  return { kind, label: name, condition: reader.accept('when') ? reader.until(';') : undefined };
}

function onCursor(reader: Reader, kind: 'move' | 'close'): Bare<Statement> {
  reader.until(';');
  return { kind, cursor: reader.peek(-1)?.value ?? '' };
}

function transaction(reader: Reader): Bare<Statement> {
  reader.optional(';');
  return { kind: 'transaction' };
}

const BY_KEYWORD = new Map<string, (reader: Reader) => Bare<Statement>>([
  ['if', (reader) => branch(reader, 'if')],
  ['case', (reader) => branch(reader, 'case')],
  ['exit', (reader) => jump(reader, 'exit')],
  ['continue', (reader) => jump(reader, 'continue')],
  ['return', returning],
  ['raise', raise],
  ['assert', (reader) => ({ kind: 'assert', values: reader.list(';') })],
  [
    'perform',
    (reader) => ({
      kind: 'perform',
      value: reader.optional(';') ?? { start: reader.offset, end: reader.offset },
    }),
  ],
  ['execute', (reader) => ({ kind: 'run', ...dynamic(reader, ';') })],
  ['open', open],
  ['fetch', fetch],
  ['commit', transaction],
  ['rollback', transaction],
  ['get', diagnostics],
  ['move', (reader) => onCursor(reader, 'move')],
  ['close', (reader) => onCursor(reader, 'close')],
  ['null', () => ({ kind: 'null' })],
]);

function statement(reader: Reader): Bare<Statement> {
  const name = label(reader);
  if (reader.sees('declare', 'begin')) return block(reader, name);
  if (reader.sees('loop', 'while', 'for', 'foreach')) return loop(reader, name);
  if (reader.nameLength() > 0 && is(reader.peek(reader.nameLength()), ':=', '=', '['))
    return assignment(reader);
  const first = reader.peek();
  const read = first?.kind === 'word' ? BY_KEYWORD.get(first.value) : undefined;
  if (!read) return sqlStatement(reader);
  reader.next();
  return read(reader);
}

function statements(reader: Reader): Statement[] {
  const found: Statement[] = [];
  while (!reader.sees('end', 'else', 'elsif', 'elseif', 'when', 'exception')) {
    found.push({ start: reader.offset, ...statement(reader), end: reader.offset });
    reader.expect(';');
  }
  return found;
}

export interface Body {
  readonly block: Statement & Block;
  /** What `#variable_conflict` says, if it is there. */
  readonly conflict: string | undefined;
}

export function parseBody(text: string): Body | undefined {
  const reader = new Reader(text);
  let conflict: string | undefined;
  try {
    while (reader.accept('#')) {
      const [option, value] = [reader.next().value, reader.next().value];
      if (option === 'variable_conflict') conflict = value;
    }
    return { block: { start: reader.offset, ...block(reader, label(reader)), end: reader.offset }, conflict };
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

export type TokenKind =
  'word' | 'quoted' | 'string' | 'dollar' | 'number' | 'parameter' | 'symbol' | 'comment';

export interface Token {
  readonly kind: TokenKind;
  readonly start: number;
  readonly end: number;
  /** A word in lower case, a quoted name without its quotes, and any other token as written. */
  readonly value: string;
  /** The text ended inside this string, name or comment. */
  readonly open?: boolean;
}

const SPACE = /[ \t\n\r\f\v]*/y;
const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const NUMBER = /(?:\d\w*(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const PARAMETER = /\$\d+/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const QUOTE_PREFIX = /(?:[eEbBxXnN]?'|[uU]&['"]|")/y;
const LINE_COMMENT = /--[^\n\r]*/y;
const SYMBOL = /::|:=|=>|\.\.|\|\||<<|>>|<=|>=|<>|!=|[^]/y;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

/** The offset after the closing quote, or -1. */
function endOfQuoted(text: string, from: number, quote: string, escapes: boolean): number {
  for (let i = from; i < text.length; i++) {
    if (escapes && text[i] === '\\') i++;
    else if (text[i] === quote && text[++i] !== quote) return i;
  }
  return -1;
}

function endOfBlockComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(text));) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return -1;
}

function unquote(written: string): string {
  const name = written.slice(written.indexOf('"') + 1, -1).replaceAll('""', '"');
  if (written.startsWith('"')) return name;
  return name.replace(/\\(\\|[\da-f]{4})/gi, (_, code: string) =>
    code === '\\' ? code : String.fromCharCode(parseInt(code, 16)),
  );
}

/** A string goes on where a line break stands between two quotes, and keeps the rules of its first part. */
const CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;

function endOfEscapeString(text: string, from: number): number {
  let end = endOfQuoted(text, from, "'", true);
  for (let gap; end >= 0 && (gap = matchAt(CONTINUATION, text, end));)
    end = endOfQuoted(text, end + gap.length, "'", true);
  return end;
}

/** The first token at or after `from`. With `hasEscapes`, a plain string is read as an escape string. */
export function tokenAt(text: string, from: number, hasEscapes = false): Token | undefined {
  const start = from + (matchAt(SPACE, text, from)?.length ?? 0);
  if (start >= text.length) return undefined;

  const until = (kind: TokenKind, end: number): Token => {
    if (end < 0) return { kind, start, end: text.length, value: text.slice(start), open: true };
    const written = text.slice(start, end);
    return { kind, start, end, value: kind === 'quoted' ? unquote(written) : written };
  };

  const prefix = matchAt(QUOTE_PREFIX, text, start);
  if (prefix) {
    const quote = prefix.slice(-1);
    const inside = start + prefix.length;
    if ((hasEscapes ? /^[en]?'/i : /^e/i).test(prefix))
      return until('string', endOfEscapeString(text, inside));
    return until(quote === '"' ? 'quoted' : 'string', endOfQuoted(text, inside, quote, false));
  }
  const word = matchAt(WORD, text, start);
  // PostgreSQL folds only ASCII letters.
  if (word)
    return {
      kind: 'word',
      start,
      end: start + word.length,
      value: word.replace(/[A-Z]+/g, (upper) => upper.toLowerCase()),
    };
  if (text.startsWith('/*', start)) return until('comment', endOfBlockComment(text, start));
  const tag = matchAt(DOLLAR_TAG, text, start);
  if (tag) {
    const close = text.indexOf(tag, start + tag.length);
    return until('dollar', close < 0 ? -1 : close + tag.length);
  }
  for (const [kind, pattern] of [
    ['comment', LINE_COMMENT],
    ['number', NUMBER],
    ['parameter', PARAMETER],
  ] as const) {
    const written = matchAt(pattern, text, start);
    if (written) return until(kind, start + written.length);
  }
  return until('symbol', start + (matchAt(SYMBOL, text, start)?.length ?? 1));
}

export function tokenizeAll(text: string, hasEscapes = false): Token[] {
  const tokens: Token[] = [];
  for (let token = tokenAt(text, 0, hasEscapes); token; token = tokenAt(text, token.end, hasEscapes))
    tokens.push(token);
  return tokens;
}

/** The tokens, less comments. */
export function tokenize(text: string): Token[] {
  return tokenizeAll(text).filter(({ kind }) => kind !== 'comment');
}

/** Whether the token is one of these unquoted words or symbols. */
export function is(token: Token | undefined, ...values: string[]): boolean {
  return (
    token !== undefined && (token.kind === 'word' || token.kind === 'symbol') && values.includes(token.value)
  );
}

export function isName(token: Token | undefined): token is Token & { kind: 'word' | 'quoted' } {
  return token?.kind === 'word' || token?.kind === 'quoted';
}

/** Reads `a.b.c` from the token at `at`. It takes `2 * length - 1` tokens. */
export function dottedName(tokens: readonly Token[], at: number): string[] {
  const parts: string[] = [];
  for (let i = at, token; isName((token = tokens[i])); i += 2) {
    parts.push(token.value);
    if (!is(tokens[i + 1], '.')) break;
  }
  return parts;
}

/** Drops a closing semicolon, and anything after the last token, so that the text can be embedded. */
export function statementEnd(text: string): number {
  return tokenize(text).findLast((token) => !is(token, ';'))?.end ?? 0;
}

/** PostgreSQL counts characters from 1; a string is indexed by UTF-16 unit from 0. */
export function offsetOfPosition(text: string, position: number): number {
  let offset = 0;
  for (let n = 1; n < position && offset < text.length; n++)
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  return offset;
}

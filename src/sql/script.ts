import { is, tokenAt, type Token } from './lexer.js';

/** Splits a script into statements, as psql does. */

export interface Statement {
  /** Without the closing semicolon. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** Its first tokens, which say what kind of statement it is. */
  readonly head: readonly Token[];
  /** The lines that follow `COPY ... FROM stdin`. */
  readonly data?: string;
}

export interface Line {
  readonly text: string;
  readonly start: number;
}

export interface Script {
  readonly statements: readonly Statement[];
  /** Line comments that stand between statements. One inside a body is the user's text. */
  readonly comments: readonly Line[];
  /** psql's backslash commands. */
  readonly commands: readonly Line[];
  /** A string, name or comment that never closes. */
  readonly unclosed?: Token;
}

const HEAD_LENGTH = 24;

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function copyData(text: string, after: number): { data: string; end: number } {
  const start = endOfLine(text, after) + 1;
  const terminator = /^\\\.$/gm;
  terminator.lastIndex = start;
  const match = terminator.exec(text);
  return { data: text.slice(start, match?.index), end: match ? terminator.lastIndex : text.length };
}

export function splitScript(text: string): Script {
  const statements: Statement[] = [];
  const comments: Line[] = [];
  const commands: Line[] = [];
  let head: Token[] = [];
  let previous: Token | undefined;
  let parentheses = 0;
  /** How many ENDs a BEGIN ATOMIC body still needs. */
  let blocks = 0;
  let readsStdin = false;

  function finish(data?: string): void {
    const [first] = head;
    if (first && previous) {
      statements.push({
        text: text.slice(first.start, previous.end),
        start: first.start,
        end: previous.end,
        head,
        data,
      });
    }
    [head, previous, readsStdin] = [[], undefined, false];
  }

  for (let at = 0, token; (token = tokenAt(text, at));) {
    at = token.end;
    if (token.open) return { statements, comments, commands, unclosed: token };
    if (token.kind === 'comment') {
      if (head.length === 0) comments.push({ text: token.value, start: token.start });
    } else if (is(token, '\\')) {
      at = endOfLine(text, at);
      commands.push({ text: text.slice(token.start, at), start: token.start });
    } else if (is(token, ';') && parentheses === 0 && blocks === 0) {
      const copied = readsStdin ? copyData(text, at) : undefined;
      at = copied?.end ?? at;
      finish(copied?.data);
    } else {
      if (is(token, '(')) parentheses++;
      else if (is(token, ')')) parentheses = Math.max(0, parentheses - 1);
      else if (is(token, 'atomic') && is(previous, 'begin') && is(head[0], 'create')) blocks++;
      else if (blocks > 0 && is(token, 'case', 'end') && !is(previous, '.', 'as'))
        blocks += is(token, 'case') ? 1 : -1;
      else if (is(token, 'stdin') && is(previous, 'from') && is(head[0], 'copy')) readsStdin = true;
      if (head.length < HEAD_LENGTH) head.push(token);
      previous = token;
    }
  }
  finish();
  return { statements, comments, commands };
}

/** The statement's opening words, for matching: `create or replace function`. A quoted name shows as `?`. */
export function opening({ head }: Pick<Statement, 'head'>): string {
  return head.map(({ kind, value }) => (kind === 'word' || kind === 'symbol' ? value : '?')).join(' ');
}

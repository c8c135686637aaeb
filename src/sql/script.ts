import { is, tokenAt, type Token } from './lexer.js';

/** Splits a script into statements, as psql does. A dump may have millions, so each keeps little. */

export interface Statement {
  /** Without the closing semicolon. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** Its first word, in lower case. */
  readonly verb: string;
  /** The lines that follow `COPY ... FROM stdin`. */
  readonly data?: string | undefined;
  /** A backslash escapes in all its strings, since the script has turned `standard_conforming_strings` off. */
  readonly hasEscapes?: boolean;
  /** A directive keeps it from running in a shadow. */
  readonly isTargetOnly?: boolean;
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

/** A statement's first tokens, which say what kind it is. */
export function headOf({ text, hasEscapes }: Statement): Token[] {
  const head: Token[] = [];
  for (
    let at = 0, token;
    head.length < HEAD_LENGTH && (token = tokenAt(text, at, hasEscapes));
    at = token.end
  )
    if (token.kind !== 'comment') head.push(token);
  return head;
}

/** The statement's opening words, for matching: `create or replace function`. A quoted name shows as `?`. */
export function opening(statement: Statement): string {
  return headOf(statement)
    .map(({ kind, value }) => (kind === 'word' || kind === 'symbol' ? value : '?'))
    .join(' ');
}

/** The setting that a SET or RESET statement changes, and its new value in lower case; `default` for a RESET. */
export function settingIn(
  statement: Statement,
): { name: string; value: string; isLocal: boolean } | undefined {
  if (statement.verb !== 'set' && statement.verb !== 'reset') return undefined;
  const [, ...rest] = headOf(statement);
  const isLocal = is(rest[0], 'local');
  const [name, ...values] = is(rest[0], 'local', 'session') ? rest.slice(1) : rest;
  const value = values.find((token) => !is(token, '=', 'to'))?.value ?? 'default';
  return {
    name: is(name, 'names') ? 'client_encoding' : (name?.value.toLowerCase() ?? ''),
    value: value.replaceAll("'", '').toLowerCase(),
    isLocal,
  };
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

/** The lines from `start` up to one that holds only `\.`, and where the line after that begins. */
function copyData(text: string, start: number): { data: string; end: number } {
  const terminator = /\n\\\.\r?(?:\n|$)/g;
  terminator.lastIndex = start - 1;
  const match = terminator.exec(text);
  return match
    ? { data: text.slice(start, match.index + 1), end: terminator.lastIndex }
    : { data: text.slice(start), end: text.length };
}

/** Follows one statement's tokens, to tell which semicolon ends it. */
class Pending {
  private parentheses = 0;
  /** How many ENDs a BEGIN ATOMIC body still needs. */
  private blocks = 0;
  readsStdin = false;
  last: Token;

  constructor(readonly first: Token) {
    this.last = first;
    this.add(first);
  }

  get isAtTop(): boolean {
    return this.parentheses === 0 && this.blocks === 0;
  }

  add(token: Token): void {
    const { first, last } = this;
    this.last = token;
    if (token.kind === 'symbol') {
      if (token.value === '(') this.parentheses++;
      else if (token.value === ')') this.parentheses = Math.max(0, this.parentheses - 1);
    } else if (token.kind !== 'word' || this.parentheses > 0) return;
    else if (token.value === 'atomic' && is(last, 'begin') && is(first, 'create')) this.blocks++;
    else if (token.value === 'stdin' && is(last, 'from') && is(first, 'copy')) this.readsStdin = true;
    else if (this.blocks > 0 && is(token, 'case', 'end') && !is(last, '.', 'as'))
      this.blocks += token.value === 'case' ? 1 : -1;
  }
}

export function splitScript(text: string): Script {
  const statements: Statement[] = [];
  const comments: Line[] = [];
  const commands: Line[] = [];
  const verbs = new Map<string, string>();
  let pending: Pending | undefined;
  /** The data of the last COPY. It begins on the next line, so other statements may stand before it, or around it. */
  let gap = { start: -1, end: -1 };
  let escapes = { now: false, afterCommit: false };

  function finish({ first, last, readsStdin }: Pending, after: number): void {
    const [{ start }, { end }] = [first, last];
    const isAround = start < gap.start && end > gap.start;
    const own = isAround ? text.slice(start, gap.start) + text.slice(gap.end, end) : text.slice(start, end);
    const verb = first.kind === 'word' ? (verbs.get(first.value) ?? first.value) : '';
    verbs.set(verb, verb);
    let statement: Statement = { text: own, start, end, verb };
    if (escapes.now) statement = { ...statement, hasEscapes: true };
    if (readsStdin) {
      const isSameLine = after <= gap.start;
      const from = isSameLine ? gap.end : endOfLine(text, after) + 1;
      const copied = copyData(text, from);
      gap = { start: isSameLine ? gap.start : from, end: copied.end };
      statement = { ...statement, data: copied.data };
    }
    statements.push(statement);

    const setting = settingIn(statement);
    if (setting?.name === 'standard_conforming_strings' || setting?.name === 'all') {
      const now = /^(?:off?|f|n|0)/.test(setting.value);
      escapes = { now, afterCommit: setting.isLocal ? escapes.afterCommit : now };
    } else if (verb === 'commit' || verb === 'end') escapes.now = escapes.afterCommit;
  }

  for (let at = 0, token; (token = tokenAt(text, at, escapes.now));) {
    if (at <= gap.start && at < gap.end && token.end > gap.start) {
      if (token.start < gap.start) return { statements, comments, commands, unclosed: token };
      at = gap.end;
      continue;
    }
    at = token.end;
    if (token.open) return { statements, comments, commands, unclosed: token };
    const symbol = token.kind === 'symbol' ? token.value : undefined;
    if (token.kind === 'comment') {
      if (!pending) comments.push({ text: token.value, start: token.start });
    } else if (symbol === '\\') {
      at = endOfLine(text, at);
      commands.push({ text: text.slice(token.start, at), start: token.start });
    } else if (symbol === ';' && (pending?.isAtTop ?? true)) {
      if (pending) finish(pending, at);
      pending = undefined;
    } else if (pending) pending.add(token);
    else pending = new Pending(token);
  }
  if (pending) finish(pending, text.length);
  return { statements, comments, commands };
}

/** Statements that only define things. Any other may read or write rows. */
export const isDefinition = ({ verb }: Statement): boolean =>
  /^(?:create|alter|drop|comment|security|grant|revoke|set|reset)$/.test(verb);

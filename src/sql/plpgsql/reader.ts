import { dottedName, is, tokenize, type Token } from '../lexer.js';
import type { Span, Target } from './tree.js';

/** The text is not PL/pgSQL as we know it. */
export class Unreadable extends Error {}

/** A place among a body's tokens. */
export class Reader {
  private readonly tokens: readonly Token[];
  private at = 0;

  constructor(text: string) {
    this.tokens = tokenize(text);
  }

  get offset(): number {
    return this.peek()?.start ?? this.tokens.at(-1)?.end ?? 0;
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.at + ahead];
  }

  sees(...values: string[]): boolean {
    return is(this.peek(), ...values);
  }

  next(): Token {
    const token = this.tokens[this.at++];
    if (!token) throw new Unreadable();
    return token;
  }

  skip(tokens: number): void {
    this.at += tokens;
  }

  accept(...values: string[]): boolean {
    return this.sees(...values) && ++this.at > 0;
  }

  expect(...values: string[]): void {
    for (const value of values) if (!this.accept(value)) throw new Unreadable();
  }

  /** Reads up to the first of `stops` that no bracket encloses. Nothing if there is none before it. */
  optional(...stops: string[]): Span | undefined {
    const start = this.offset;
    let end: number | undefined;
    for (let depth = 0; depth > 0 || !this.sees(...stops) || is(this.peek(-1), '.');) {
      const token = this.next();
      depth += is(token, '(', '[') ? 1 : is(token, ')', ']') ? -1 : 0;
      end = token.end;
    }
    return end === undefined ? undefined : { start, end };
  }

  until(...stops: string[]): Span {
    const span = this.optional(...stops);
    if (!span) throw new Unreadable();
    return span;
  }

  list(...stops: string[]): Span[] {
    const items = [this.until(',', ...stops)];
    while (this.accept(',')) items.push(this.until(',', ...stops));
    return items;
  }

  /** How many tokens the dotted name that starts here takes. */
  nameLength(): number {
    const parts =
      this.peek()?.kind === 'parameter'
        ? 1 + (is(this.peek(1), '.') ? 1 : 0)
        : dottedName(this.tokens, this.at).length;
    return 2 * parts - 1;
  }

  target(): Target {
    const start = this.offset;
    const tokens = Array.from({ length: Math.max(1, this.nameLength()) }, () => this.next());
    return {
      start,
      end: tokens.at(-1)?.end ?? start,
      parts: tokens.filter((_, i) => i % 2 === 0).map(({ value }) => value),
    };
  }

  targets(): Target[] {
    const targets = [this.target()];
    while (this.accept(',')) targets.push(this.target());
    return targets;
  }

  /** Which of `stops` comes first, without moving. */
  firstOf(...stops: string[]): Token | undefined {
    const { at } = this;
    this.optional(...stops);
    const stop = this.peek();
    this.at = at;
    return stop;
  }
}

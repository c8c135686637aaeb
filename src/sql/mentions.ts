import { dottedName, is, isName, tokenize } from './lexer.js';
import type { Name } from './names.js';

/** The names in a piece of SQL. It finds all that are really meant, and some that are not. */
export class Mentions {
  /** For each name, the qualifiers that it has; '' for none. */
  private readonly qualifiers = new Map<string, Set<string>>();

  constructor(sql: string) {
    const tokens = tokenize(sql);
    for (const [i, token] of tokens.entries()) {
      if (!isName(token) || is(tokens[i - 1], '.')) continue;
      const parts = dottedName(tokens, i);
      for (const [at, part] of parts.entries()) {
        const known = this.qualifiers.get(part) ?? new Set();
        this.qualifiers.set(part, known.add(parts[at - 1] ?? ''));
      }
    }
  }

  get words(): Iterable<string> {
    return this.qualifiers.keys();
  }

  hasWord(word: string): boolean {
    return this.qualifiers.has(word);
  }

  has([schema, name]: Name): boolean {
    const qualifiers = this.qualifiers.get(name);
    return qualifiers !== undefined && (qualifiers.has(schema) || qualifiers.has(''));
  }
}

/** All that may be a name in a text, even within its strings and bodies, in lower case. */
export function wordsIn(sql: string): Set<string> {
  const text = sql.toLowerCase();
  const quoted = Array.from(text.matchAll(/"((?:[^"\n]|"")+)"/g), ([, name = '']) =>
    name.replaceAll('""', '"'),
  );
  return new Set([
    ...(text.match(/[\p{L}\p{N}_]+/gu) ?? []),
    ...(text.match(/[\p{L}_][\p{L}\p{N}_]*\$[\w$]*/gu) ?? []),
    ...quoted,
  ]);
}

/** Looks up, among many named things, those that a piece of SQL mentions. */
export function mentionFinder<T>(items: Iterable<T>, nameOf: (item: T) => Name): (sql: string) => T[] {
  const byWord = new Map<string, T[]>();
  for (const item of items) byWord.set(nameOf(item)[1], [...(byWord.get(nameOf(item)[1]) ?? []), item]);
  return (sql) => {
    const mentions = new Mentions(sql);
    return [...mentions.words]
      .flatMap((word) => byWord.get(word) ?? [])
      .filter((item) => mentions.has(nameOf(item)));
  };
}

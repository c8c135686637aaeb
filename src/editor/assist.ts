import { existsSync, readFileSync } from 'node:fs';
import type { ts as TypeScript } from 'ts-morph';
import { locationAt, offsetAt, type Diagnostic, type Location } from '../diagnostics/diagnostic.js';
import { nearestTo } from '../diagnostics/words.js';
import { dottedName, is, isName, tokenizeAll, type Token } from '../sql/lexer.js';
import { ident } from '../sql/quote.js';
import { EMPTY_GLOSSARY, type Glossary, type Home, type SchemaTerm, type Term } from './glossary.js';
import { BEFORE_A_TABLE, Names } from './names.js';
import { passageAt } from './passage.js';

/** Answers an editor's questions about one file. Offsets are in the file. */

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A term, and what to write for it in place of the word at the cursor. */
export interface Suggestion {
  readonly term: Term;
  readonly text: string;
}

/** The word at a place, which may be empty, and what stands before it. */
interface Cursor extends Range {
  readonly names: Names;
  readonly word: string;
  readonly qualifier: readonly string[];
  /** The index of the first token of the whole dotted name, and its offset in the passage. */
  readonly first: number;
  readonly at: number;
}

const isRelation = ({ kind }: Term): boolean => kind === 'table' || kind === 'view';

/** The name of the call whose brackets are open at a token. */
function calleeBefore(tokens: readonly Token[], at: number): string[] {
  for (let [i, depth] = [at - 1, 0]; i > 0 && !is(tokens[i], ';'); i--) {
    depth += is(tokens[i], ')') ? 1 : is(tokens[i], '(') ? -1 : 0;
    if (depth < 0) return dottedName(tokens, is(tokens[i - 2], '.') ? i - 3 : i - 1);
  }
  return [];
}

function suggestionsAt({ names, qualifier, first, at }: Cursor): Suggestion[] {
  const { tokens, glossary, searchPath } = names;
  const plain = (term: Term): Suggestion => ({ term, text: ident(term.name) });
  if (qualifier.length > 0) return names.membersOf(qualifier, at).map(plain);

  const inSchemas = (isWanted: (term: SchemaTerm) => boolean): Suggestion[] =>
    glossary.terms.filter(isWanted).map((term) => ({
      term,
      text: `${searchPath.includes(term.schema) ? '' : `${ident(term.schema)}.`}${ident(term.name)}`,
    }));
  const [previous, variables] = [tokens[first - 1], names.variablesAt(at).map(plain)];
  if (is(previous, 'call')) return inSchemas(({ kind }) => kind === 'procedure');
  if (is(previous, '::')) return inSchemas(({ kind }) => kind === 'type' || kind === 'table');
  if (is(previous, 'into', 'using') && !is(tokens[first - 2], 'insert', 'merge'))
    return [...variables, ...inSchemas(isRelation)];
  if (is(previous, ...BEFORE_A_TABLE) && !is(tokens[first - 2], 'distinct'))
    return inSchemas(
      (term) =>
        isRelation(term) ||
        (is(previous, 'from', 'join', 'lateral') &&
          term.kind === 'function' &&
          names.columnsOf(term).length > 0),
    );

  const sources = names.sourcesAt(at).filter(({ alias }) => alias !== 'excluded');
  const args = is(previous, '(', ',')
    ? names.find(calleeBefore(tokens, first)).flatMap((callee) => callee.args)
    : [];
  return [
    ...sources.flatMap(({ columns }) => columns).map(plain),
    ...variables,
    ...args.map((term) => ({ term, text: `${ident(term.name)} => ` })),
    ...sources.map(({ alias, term }) =>
      plain({ ...term, name: alias, kind: 'alias', detail: term?.detail ?? '' }),
    ),
    ...inSchemas((term) => term.kind === 'function' || (is(previous, ',') && isRelation(term))),
  ];
}

function placeOf(home: Home, textOf: (file: string) => string | undefined): Omit<Location, 'excerpt'> {
  if ('line' in home) return home;
  const { file, exportName } = home;
  const text = textOf(file) ?? (existsSync(file) ? readFileSync(file, 'utf8') : '');
  const name = exportName.replaceAll('$', '\\$');
  return locationAt(
    file,
    text,
    Math.max(0, text.search(new RegExp(`(?<=\\b(?:const|let|var|as)\\s+)${name}(?![\\w$])`, 'u'))),
  );
}

export class Assistant {
  constructor(
    private readonly ts: typeof TypeScript,
    private readonly glossary: Glossary,
    private readonly file: string,
    private readonly text: string,
  ) {}

  /** Nothing outside SQL. The best come first. */
  completions(offset: number): (Range & { readonly suggestions: readonly Suggestion[] }) | undefined {
    const cursor = this.cursorAt(offset);
    const distinct =
      cursor &&
      new Map(
        suggestionsAt(cursor)
          .toReversed()
          .map((each) => [`${each.term.kind} ${each.text}`, each]),
      );
    return (
      cursor && {
        start: cursor.start,
        end: cursor.end,
        suggestions: [...(distinct?.values() ?? [])].reverse(),
      }
    );
  }

  /** What the name at the offset means: several things, if it is overloaded. */
  meanings(offset: number): (Range & { readonly terms: readonly Term[] }) | undefined {
    const cursor = this.cursorAt(offset);
    if (!cursor?.word) return undefined;
    const { names, word, qualifier, first, start, end } = cursor;
    const next = names.tokens[first + 2 * qualifier.length + 1];
    const found = names.find([...qualifier, word]);
    const called = is(next, '(')
      ? found.filter(({ kind }) => kind === 'function' || kind === 'procedure')
      : [];
    const near = suggestionsAt(cursor).flatMap(({ term, text }) =>
      term.name === word && text.endsWith('=> ') === is(next, '=>') ? term : [],
    );
    const terms = called.length > 0 ? called : (near.length > 0 ? near : found).slice(0, 1);
    return terms.length > 0 ? { start, end, terms } : undefined;
  }

  /** `textOf` gives the text of a file that is open. */
  definitions(offset: number, textOf: (file: string) => string | undefined): Omit<Location, 'excerpt'>[] {
    return this.meanings(offset)?.terms.flatMap(({ home }) => (home ? placeOf(home, textOf) : [])) ?? [];
  }

  /** The name, or else the character, that a diagnostic points at. */
  rangeOf({ location }: Diagnostic): Range {
    const start = location
      ? Math.min(this.text.length, offsetAt(this.text, location.line, location.column))
      : 0;
    const word = /^(?:[\p{L}\p{N}_$]+|"[^"\n]*")(?:\.(?:[\p{L}\p{N}_$]+|"[^"\n]*"))*|^./u.exec(
      this.text.slice(start, start + 200),
    );
    return { start, end: start + (word?.[0].length ?? 0) };
  }

  /** For a name that does not exist: the one that was probably meant. */
  fix(diagnostic: Diagnostic): (Range & { readonly text: string }) | undefined {
    const { message, remedy } = diagnostic;
    const range = this.rangeOf(diagnostic);
    const cursor = /does not exist|has no field/.test(message) ? this.cursorAt(range.end) : undefined;
    if (cursor) {
      const suggestions = suggestionsAt(cursor);
      const best = nearestTo(
        cursor.word,
        suggestions.map(({ term }) => term.name),
      );
      const text = suggestions.find(({ term }) => term.name === best)?.text;
      if (text && text !== this.text.slice(cursor.start, cursor.end))
        return { start: cursor.start, end: cursor.end, text };
    }
    // Elsewhere, the remedy may know the word.
    const meant = /^Did you mean "([\w$]+)"\?/.exec(remedy)?.[1];
    const last = /[\w$]+$/.exec(this.text.slice(range.start, range.end))?.[0];
    return meant && last && nearestTo(last, [meant])
      ? { start: range.end - last.length, end: range.end, text: meant }
      : undefined;
  }

  private cursorAt(offset: number): Cursor | undefined {
    const { ts, glossary, file, text } = this;
    const passage = glossary === EMPTY_GLOSSARY ? undefined : passageAt(ts, glossary, file, text, offset);
    if (!passage) return undefined;
    const at = offset - passage.start;
    const isInText = ({ kind, start, end, open, value }: Token): boolean =>
      (kind === 'string' || kind === 'comment') &&
      start < at &&
      (at < end || (at === end && (open ?? value.startsWith('--'))));
    if (tokenizeAll(passage.sql).some(isInText)) return undefined;

    const names = new Names(glossary, passage, text);
    const { tokens } = names;
    const own = tokens.findIndex((token) => isName(token) && token.start <= at && at <= token.end);
    let first = own >= 0 ? own : tokens.findLastIndex(({ end }) => end <= at) + 1;
    const qualifier: string[] = [];
    for (; is(tokens[first - 1], '.') && isName(tokens[first - 2]); first -= 2)
      qualifier.unshift(tokens[first - 2]?.value ?? '');
    const { start = at, end = at, value: word = '' } = tokens[own] ?? {};
    return { names, word, qualifier, first, at, start: passage.start + start, end: passage.start + end };
  }
}

/** Its type or its signature, as SQL. A relation is shown with its columns. */
export function describeTerm(term: Term | SchemaTerm): string {
  const { name, kind, detail } = term;
  if (kind === 'column' || kind === 'argument' || kind === 'variable')
    return `${ident(name)} ${detail}`.trim();
  const columns = 'columns' in term && !/^(?:function|procedure) /.test(detail) ? term.columns : [];
  return columns.length > 0
    ? `${detail} (\n${columns.map((column) => `  ${describeTerm(column)}`).join(',\n')}\n)`
    : detail;
}

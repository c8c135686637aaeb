import { locationAt } from '../diagnostics/diagnostic.js';
import { RESERVED } from '../sql/keywords.js';
import { dottedName, is, isName, tokenize, type Token } from '../sql/lexer.js';
import { groupBy, memoised } from '../support/collections.js';
import type { Glossary, SchemaTerm, Term } from './glossary.js';
import type { Passage } from './passage.js';

/** Which names can be meant at a place in a passage. It goes by tokens, since what is being typed does not parse. */

export const BEFORE_A_TABLE = [
  'from',
  'join',
  'update',
  'into',
  'using',
  'table',
  'truncate',
  'only',
  'lateral',
];
const ENDS_THE_TABLES = [
  'where',
  'set',
  'group',
  'order',
  'having',
  'returning',
  'select',
  'values',
  'loop',
  'limit',
  'window',
];
/** These may follow a table, and are not reserved. */
const NO_ALIAS = ['set', 'loop', 'values', 'overriding'];

const byName = memoised(({ terms }: Glossary) => groupBy(terms, ({ name }) => name));

/** Something that a statement reads or writes. */
interface Source {
  readonly alias: string;
  readonly term: SchemaTerm | undefined;
  readonly columns: readonly Term[];
}

export class Names {
  readonly tokens: readonly Token[];
  readonly searchPath: readonly string[];

  /** `text` is that of the whole file. */
  constructor(
    readonly glossary: Glossary,
    private readonly passage: Passage,
    private readonly text: string,
  ) {
    this.searchPath = passage.declared?.searchPath ?? glossary.searchPath;
    this.tokens = tokenize(passage.sql).flatMap((token) => {
      const name = passage.interpolated.get(token.start);
      return name ? tokenize(name).map((part) => ({ ...part, start: token.start, end: token.end })) : token;
    });
  }

  /** Those on the path come first. */
  find(parts: readonly string[]): SchemaTerm[] {
    const [name = '', schema] = parts.toReversed();
    const named = byName(this.glossary).get(name) ?? [];
    const inSchemas = (schema === undefined ? this.searchPath : [schema]).flatMap((each) =>
      named.filter((term) => term.schema === each),
    );
    return inSchemas.length > 0 || schema !== undefined ? inSchemas : named;
  }

  /** The fields of a value, or the columns of a relation or of a routine's result. */
  columnsOf(term: Term | SchemaTerm | undefined): Term[] {
    const owner =
      term && 'columns' in term && term.columns.length > 0
        ? term
        : term?.rowOf &&
          this.find(term.rowOf).find(({ args, kind }) => args.length === 0 && kind !== 'function');
    return owner?.columns.map((column) => ({ ...column, home: owner.home })) ?? [];
  }

  /** Those that are declared before the offset, innermost first, and then the routine's own. */
  variablesAt(offset: number): Term[] {
    const { tokens } = this;
    const found: Term[] = [];
    let isDeclaring = false;
    for (const [i, token] of tokens.entries()) {
      if (token.end >= offset) break;
      const isDeclared = isDeclaring && is(tokens[i - 1], 'declare', ';') && !is(token, 'begin', 'declare');
      const isCounter =
        is(tokens[i - 1], 'for') &&
        is(tokens[i + 1], 'in') &&
        !found.some(({ name }) => name === token.value);
      if (isName(token) && (isDeclared || isCounter)) found.unshift(this.variable(i, isDeclared));
      if (is(token, 'declare', 'begin')) isDeclaring = token.value === 'declare';
    }
    return [...found, ...(this.passage.declared?.variables ?? [])];
  }

  /** What the statement round the offset reads and writes. */
  sourcesAt(offset: number): Source[] {
    const { tokens } = this;
    const from = tokens.findLastIndex((token) => token.end <= offset && is(token, ';', 'loop', 'begin')) + 1;
    const sources: Source[] = [];
    let isListing = false;
    for (let i = from; i < tokens.length && !is(tokens[i], ';', 'loop'); i++) {
      const opens = is(tokens[i], ...BEFORE_A_TABLE) || (isListing && is(tokens[i], ','));
      isListing = is(tokens[i], 'from', 'join') || (isListing && !is(tokens[i], ...ENDS_THE_TABLES));
      if (opens && isName(tokens[i + 1]) && !is(tokens[i + 1], ...BEFORE_A_TABLE))
        sources.push(...this.source(i + 1, offset));
    }
    return sources;
  }

  /** What may follow a name and a dot. */
  membersOf(qualifier: readonly string[], offset: number): Term[] {
    const name = qualifier.at(-1);
    const source = this.sourcesAt(offset).find(({ alias, columns }) => alias === name && columns.length > 0);
    if (source) return [...source.columns];
    const fields = this.variablesAt(offset).flatMap((each) =>
      each.name === name ? this.fieldsOf(each, offset) : [],
    );
    if (fields.length > 0) return fields;
    const inSchema = this.glossary.terms.filter(({ schema }) => schema === name);
    const isOwnName = this.passage.declared?.name.split('.').at(-1) === name;
    return inSchema.length > 0
      ? inSchema
      : isOwnName
        ? [...(this.passage.declared?.variables ?? [])]
        : this.columnsOf(this.find(qualifier)[0]);
  }

  /** A record has the columns that the query which last filled it names. */
  private fieldsOf(variable: Term, offset: number): Term[] {
    const { tokens } = this;
    if (variable.detail !== 'record') return this.columnsOf(variable);
    const filled = tokens.findLast(
      (token, i) =>
        token.end < offset && token.value === variable.name && is(tokens[i - 1], 'for', 'into', 'strict'),
    );
    if (!filled) return [];
    const query = tokens.slice(
      tokens.findLastIndex((token) => token.end <= filled.start && is(token, ';', 'loop', 'begin')) + 1,
    );
    const list = query.slice(
      0,
      query.findIndex((token) => is(token, 'from', ';')),
    );
    const columns = this.sourcesAt(filled.end).flatMap((source) => source.columns);
    const aliases = list.flatMap((token, i): Term[] =>
      is(list[i - 1], 'as') ? [{ name: token.value, kind: 'column', detail: '' }] : [],
    );
    const isListed = ({ name }: Term): boolean =>
      list.some(
        (token, i) =>
          (token.value === name || is(token, '*')) &&
          is(list[i + 1] ?? { ...token, value: ',' }, ',', 'into'),
      );
    return [...columns.filter(isListed), ...aliases];
  }

  private variable(at: number, hasType: boolean): Term {
    const { tokens, passage } = this;
    const { value: name = '', start = 0 } = tokens[at] ?? {};
    const first = at + (is(tokens[at + 1], 'constant') ? 2 : 1);
    const rest = hasType ? tokens.slice(first, first + 20) : [];
    const type = rest.slice(
      0,
      Math.max(
        0,
        rest.findIndex((token) => is(token, ';', ':=', '=', 'default', 'not', 'for')),
      ),
    );
    const [row] = this.find(dottedName(type, 0));
    const { line, column } = locationAt(passage.file, this.text, passage.start + start);
    return {
      name,
      kind: 'variable',
      detail: type.length > 0 ? passage.sql.slice(type[0]?.start, type.at(-1)?.end) : '',
      rowOf: row && [row.schema, row.name],
      home: { file: passage.file, line, column },
    };
  }

  private source(at: number, offset: number): Source[] {
    const { tokens } = this;
    const parts = dottedName(tokens, at);
    let next = at + 2 * parts.length - 1;
    const isCall = is(tokens[next], '(') && !is(tokens[at - 1], 'into');
    const rowsOf = (name: string | undefined): Term | undefined =>
      this.variablesAt(offset).find((each) => each.name === name);
    const isTransition = /^(?:inserted|deleted)$/.test(parts.join());
    const term = this.find(parts).find(({ kind }) => (kind === 'function') === isCall);
    const rows =
      parts.join() === 'unnest' ? rowsOf(tokens[next + 1]?.value) : isTransition ? rowsOf('new') : term;
    for (let depth = 0; isCall && next < tokens.length && (depth > 0 || is(tokens[next], '(')); next++)
      depth += is(tokens[next], '(') ? 1 : is(tokens[next], ')') ? -1 : 0;
    const alias = tokens[is(tokens[next], 'as') ? next + 1 : next];
    const hasAlias =
      alias &&
      isName(alias) &&
      (alias.kind === 'quoted' || !(RESERVED.has(alias.value) || NO_ALIAS.includes(alias.value)));
    const source = {
      alias: hasAlias ? alias.value : (parts.at(-1) ?? ''),
      term,
      columns: this.columnsOf(rows),
    };
    const isUpsert = is(tokens[at - 2], 'insert');
    return isUpsert ? [source, { ...source, alias: 'excluded' }] : [source];
  }
}

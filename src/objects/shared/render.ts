import { isSql, isType, type Sql, type Type } from '../../dsl/model.js';
import { Refusal, type Origin } from '../../dsl/origin.js';
import { isText } from '../../dsl/rules.js';
import { SourceText } from '../../dsl/source-text.js';
import { is, statementEnd, tokenize, tokenizeAll } from '../../sql/lexer.js';
import { splitName } from '../../sql/names.js';
import { excessIn } from '../../sql/nesting.js';
import { ident, literal, qualified } from '../../sql/quote.js';
import { isBuiltin, modifierNumbers } from '../../sql/types.js';
import { nameOf, type LowerContext } from '../lowering.js';
import { isDeclaration } from '../model.js';
import { constant, jsonText, Unwritable } from './constants.js';
import type { ColumnDefinition } from './definition.js';
import { rowName } from './types.js';

export function refuse(origin: Origin, message: string, remedy: string): Refusal {
  return new Refusal({ code: 'bad-declaration', origin, message, remedy });
}

export function constantAt(origin: Origin, write: () => string): SourceText {
  try {
    return SourceText.made(write(), origin);
  } catch (error) {
    if (!(error instanceof Unwritable)) throw error;
    const remedy =
      error.message === 'undefined'
        ? 'If the value is imported, check that the two files do not import each other.'
        : 'Give a declaration, a fragment or a plain value.';
    throw refuse(origin, `${error.message} cannot be written in SQL`, remedy);
  }
}

/** A cast to a row type would cut long text short; the length function, told that this is no cast, refuses it. */
function fieldOf(source: string, { name, type }: ColumnDefinition): string {
  const [length] = isBuiltin(type, 'varchar', 'bpchar') ? modifierNumbers(type) : [];
  const value = `${source}.${ident(name)}`;
  return length === undefined
    ? value
    : `pg_catalog.${type.name[1]}(${value}::${type.name[1]}, ${length + 4}, false)`;
}

async function rowFragment(
  sql: Extract<Sql, { kind: 'rowOf' | 'tableOf' }>,
  context: LowerContext,
): Promise<string> {
  const origin = { site: sql.site };
  const parts = isText(sql.source) ? splitName(sql.source) : undefined;
  if (!parts || !(isText(sql.type) || isDeclaration(sql.type))) {
    throw refuse(
      origin,
      `${sql.kind} takes a row type or a table's name, and the name of what to read`,
      `Write: ${sql.kind}(someType, '${sql.kind === 'rowOf' ? 'new' : 'inserted'}')`,
    );
  }
  const name = rowName(sql.type, origin, context);
  const columns = await context.columnsOf(name, origin);
  const source = parts.map(ident).join('.');
  const row = (from: string): string =>
    `row(${columns.map((column) => fieldOf(from, column)).join(', ')})::${qualified(name)}`;
  return sql.kind === 'rowOf' ? row(source) : `array(select ${row('each_row')} from ${source} as each_row)`;
}

/** A value that lands inside a string or a comment could close it. */
function guardValues(whole: SourceText, values: readonly { at: number; text: string }[]): void {
  const tokens = values.length > 0 ? tokenizeAll(whole.text) : [];
  for (const { at, text } of values) {
    const around = tokens.find(({ start, end }) => start < at && at < end);
    const isHarmless = !/['"]/.test(text) || (around?.kind === 'dollar' && !text.includes('$'));
    const isAfterPrefix =
      around?.kind === 'string' &&
      at - around.start <= 2 &&
      !whole.text.slice(around.start, at).includes("'");
    if (around && !isHarmless) {
      const place = around.kind === 'comment' ? 'a comment' : isAfterPrefix ? 'a word' : 'quotes';
      throw refuse(
        whole.originAt(at),
        `this value is interpolated inside ${place}`,
        'A value brings its own quotes: move it out, and join strings with ||.',
      );
    }
  }
}

async function renderInto(
  parts: SourceText[],
  values: Set<SourceText>,
  sql: Sql,
  context: LowerContext,
): Promise<void> {
  const { site } = sql;
  if (sql.kind !== 'template') {
    const texts = sql.kind === 'raw' ? [sql.text] : sql.kind === 'id' ? sql.parts : [];
    if (!texts.every(isText))
      throw refuse({ site }, `sql.${sql.kind} takes text, with no NUL or lone surrogate`, 'Give it strings.');
    const text =
      sql.kind === 'raw'
        ? sql.text
        : sql.kind === 'id'
          ? sql.parts.map(ident).join('.')
          : await rowFragment(sql, context);
    parts.push(SourceText.made(text, { site }));
    return;
  }
  if ('file' in sql) return void parts.push(context.fileAt(sql.file ?? '', site));
  if (sql.pieces.length === 0)
    throw refuse(
      { site },
      `${sql.language} is a template tag, not a function`,
      `Write ${sql.language}\`...\`, or sql.raw(text).`,
    );
  for (const [piece, text] of sql.pieces.entries()) {
    if (!isText(text))
      throw refuse({ site, piece }, 'the text holds a NUL or a lone surrogate', 'Remove it.');
    parts.push(SourceText.verbatim(text, { site, piece }));
    if (piece === sql.values.length) break;
    const [value, origin] = [sql.values[piece], { site, piece, offset: text.length }];
    if (isSql(value)) {
      await renderInto(parts, values, value, context);
    } else if (isDeclaration(value)) {
      context.require(value, origin);
      parts.push(SourceText.made(qualified(nameOf(value)), origin));
    } else if (isType(value)) {
      throw refuse(
        origin,
        'a type cannot be interpolated',
        'Write its SQL name, or interpolate its declaration.',
      );
    } else {
      const written = constantAt(origin, () => constant(value));
      values.add(written);
      parts.push(written);
    }
  }
}

export async function render(sql: Sql, context: LowerContext): Promise<SourceText> {
  const parts: SourceText[] = [];
  const values = new Set<SourceText>();
  await renderInto(parts, values, sql, context);
  let at = 0;
  const placed = parts.map((part) => ({ part, at: (at += part.text.length) - part.text.length }));
  const whole = SourceText.join(parts);
  guardValues(
    whole,
    placed
      .filter(({ part }) => values.has(part))
      .map(({ part, at: start }) => ({ at: start, text: part.text })),
  );
  const excess = excessIn(whole.text);
  if (excess) {
    throw new Refusal({
      code: 'too-large',
      origin: whole.originAt(excess.offset),
      message: `this goes past the limit of ${excess.limit}`,
      remedy: 'Split it into several routines or statements, or keep the cases in a table.',
    });
  }
  // A migration file is read with LF line ends, so that is what the database will get.
  let text = whole;
  for (let cr; (cr = text.text.indexOf('\r\n')) >= 0;) text = text.replace(cr, cr + 1, '');
  return text;
}

/** For text that goes inside a statement of ours: a query, a default or a condition. It must not break out. */
export function embeddable(text: SourceText, what: string): SourceText {
  const trimmed = text.slice(0, statementEnd(text.text));
  const tokens = tokenize(trimmed.text);
  let depth = 0;
  const stray = tokens.find(
    (token) =>
      token.open === true ||
      is(token, ';', '\\') ||
      (depth += is(token, '(') ? 1 : is(token, ')') ? -1 : 0) < 0,
  );
  if (tokens.length === 0)
    throw refuse(text.originAt(0), `${what} is empty`, 'Write its SQL, or leave the option out.');
  if (stray)
    throw refuse(
      text.originAt(stray.start),
      `${what} must be one whole piece of SQL`,
      'Close its quotes and brackets, and remove any semicolon.',
    );
  return trimmed;
}

/** The SQL of a type's `.default()`. */
export async function renderDefault(
  { defaultTo, node, site, isNullable }: Type,
  context: LowerContext,
): Promise<SourceText | undefined> {
  if (!defaultTo) return undefined;
  const { value } = defaultTo;
  if (isSql(value)) return embeddable(await render(value, context), 'a default');
  const isJson = node.kind === 'scalar' && node.name.startsWith('json') && !(value === null && isNullable);
  return constantAt({ site }, () => (isJson ? literal(jsonText(value)) : constant(value)));
}

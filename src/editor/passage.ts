import type { ts as TypeScript } from 'ts-morph';
import { qualified } from '../sql/quote.js';
import { parseName } from '../sql/names.js';
import type { Declared, Glossary } from './glossary.js';

/** The SQL round a place in a file, as the text is now. */
export interface Passage {
  readonly file: string;
  readonly sql: string;
  /** The offset in the file at which it starts. */
  readonly start: number;
  readonly declared: Declared | undefined;
  /** By offset in `sql`: the name of each declaration that is interpolated. Its text there is underscores. */
  readonly interpolated: ReadonlyMap<number, string>;
}

type Compiler = typeof TypeScript;

function templateAt(
  ts: Compiler,
  source: TypeScript.SourceFile,
  offset: number,
): TypeScript.TaggedTemplateExpression | undefined {
  let found: TypeScript.TaggedTemplateExpression | undefined;
  const visit = (node: TypeScript.Node): void => {
    if (offset < node.pos || offset > node.end) return;
    if (
      ts.isTaggedTemplateExpression(node) &&
      /(?:^|\.)(?:sql|plpgsql|atomic)$/.test(node.tag.getText(source))
    )
      found = node;
    ts.forEachChild(node, visit);
  };
  visit(source);
  return found;
}

/** By the name of its export, or else by its SQL name. */
function declaredRound(
  ts: Compiler,
  node: TypeScript.Node,
  file: string,
  { declarations }: Glossary,
): Declared | undefined {
  const own = declarations.filter((each) => each.file === file);
  for (let outer = node; !ts.isSourceFile(outer); outer = outer.parent) {
    const variable = ts.isVariableDeclaration(outer) ? outer.name.getText() : undefined;
    const [first] = ts.isCallExpression(outer) ? outer.arguments : [];
    const named = first && ts.isStringLiteralLike(first) ? own.filter(({ name }) => name === first.text) : [];
    const found = named.length === 1 ? named[0] : own.find(({ exportName }) => exportName === variable);
    if (found) return found;
  }
  return undefined;
}

/** `ts` is whichever compiler is loaded already. Nothing if the place is in no body or query. */
export function passageAt(
  ts: Compiler,
  glossary: Glossary,
  file: string,
  text: string,
  offset: number,
): Passage | undefined {
  const inFile = glossary.declarations.find(({ bodyFiles }) => bodyFiles.includes(file));
  if (inFile) return { file, sql: text, start: 0, declared: inFile, interpolated: new Map() };
  if (!/\.[cm]?[jt]s$/.test(file)) return undefined;
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  const tagged = templateAt(ts, source, offset);
  if (!tagged) return undefined;

  const { template } = tagged;
  const spans = ts.isTemplateExpression(template) ? template.templateSpans : [];
  const isOpen = (spans.at(-1)?.literal ?? (template as TypeScript.LiteralLikeNode)).isUnterminated === true;
  const [start, end] = [template.getStart() + 1, template.end - (isOpen ? 0 : 1)];
  let sql = text.slice(start, end);
  const interpolated = new Map<number, string>();
  for (const { expression, literal } of spans) {
    const [from, to] = [expression.pos - 2 - start, literal.getStart() + 1 - start];
    if (offset - start > from && offset - start < to) return undefined;
    sql = sql.slice(0, from) + '_'.repeat(to - from) + sql.slice(to);
    const declared = glossary.declarations.find(({ exportName }) => exportName === expression.getText());
    if (declared) interpolated.set(from, qualified(parseName(declared.name)));
  }
  if (offset < start || offset > end) return undefined;
  return { file, sql, start, declared: declaredRound(ts, tagged, file, glossary), interpolated };
}

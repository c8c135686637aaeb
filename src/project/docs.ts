import { ts } from 'ts-morph';
import { propertyName } from './syntax.js';

/** A text as it would be read back from a doc comment. */
export const asDoc = (text: string): string =>
  text
    .split(/\r\n?|\n/)
    .map((line) => line.trimEnd())
    .join('\n')
    .trim();

/** The text of the doc comment just before a node, without its stars. */
export function docOf(node: ts.Node): string | undefined {
  const { text } = node.getSourceFile();
  const ranges = [
    ...(ts.getTrailingCommentRanges(text, node.pos) ?? []),
    ...(ts.getLeadingCommentRanges(text, node.pos) ?? []),
  ];
  const comments = ranges.map(({ pos, end }) => ({
    comment: text.slice(pos, end),
    after: text.slice(end, end + 200),
  }));
  // One that a blank line follows is about the file.
  const last = comments.findLast(
    ({ comment, after }) => /^\/\*\*[^/]/.test(comment) && !/^[ \t]*\r?\n\s*\n/.test(after),
  );
  const lines = last?.comment.slice(3, -2).split(/\r?\n/) ?? [];
  const doc = asDoc(lines.map((line, i) => (i === 0 ? line : line.replace(/^\s*(?:\* ?)?/, ''))).join('\n'));
  return doc === '' ? undefined : doc.replaceAll('*\\/', '*/').replaceAll('\0', '').toWellFormed();
}

/** The variables that a file declares at its top level and exports, by the exported name. */
export function exportedVariables(file: ts.SourceFile): Map<string, ts.VariableDeclaration> {
  const locals = new Map<string, ts.VariableDeclaration>();
  const exported = new Map<string, ts.VariableDeclaration>();
  for (const statement of file.statements.filter(ts.isVariableStatement)) {
    const isExported = statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword);
    for (const variable of statement.declarationList.declarations) {
      if (!ts.isIdentifier(variable.name)) continue;
      locals.set(variable.name.text, variable);
      if (isExported) exported.set(variable.name.text, variable);
    }
  }
  for (const { exportClause, moduleSpecifier } of file.statements.filter(ts.isExportDeclaration)) {
    if (moduleSpecifier || !exportClause || !ts.isNamedExports(exportClause)) continue;
    for (const { name, propertyName: local = name } of exportClause.elements) {
      const variable = locals.get(local.text);
      if (variable) exported.set(name.text, variable);
    }
  }
  return exported;
}

export type Section = 'args' | 'out' | 'returns' | 'columns';

export const fieldKey = (section: Section, name: string): string => `${section}.${name}`;

/** The doc comments on a declaration's arguments and columns, by `fieldKey`. */
export function fieldDocs({ initializer }: ts.VariableDeclaration): Map<string, string> {
  const docs = new Map<string, string>();
  const collect = (section: Section, node: ts.Node): void => {
    if (!ts.isObjectLiteralExpression(node)) return ts.forEachChild(node, (child) => collect(section, child));
    for (const property of node.properties) {
      const doc = docOf(property);
      if (doc) docs.set(fieldKey(section, propertyName(property) ?? ''), doc);
    }
  };
  const second = initializer && ts.isCallExpression(initializer) ? initializer.arguments[1] : undefined;
  if (!second || !ts.isObjectLiteralExpression(second)) return docs;
  collect('columns', second);
  for (const property of second.properties.filter(ts.isPropertyAssignment)) {
    const name = propertyName(property);
    if (name === 'args' || name === 'out' || name === 'returns' || name === 'columns')
      collect(name, property.initializer);
  }
  return docs;
}

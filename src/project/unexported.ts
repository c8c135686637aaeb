import { ts } from 'ts-morph';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { exportedVariables } from './docs.js';

const DECLARERS = ['rowType', 'enumType', 'fn', 'procedure', 'view', 'writableView', 'trigger'];

/** What the file calls the DSL's declaring functions. */
function declarersIn(file: ts.SourceFile): string[] {
  return file.statements.filter(ts.isImportDeclaration).flatMap(({ moduleSpecifier, importClause }) => {
    const bindings = importClause?.namedBindings;
    if (moduleSpecifier.getText().slice(1, -1) !== 'pg-routines' || !bindings) return [];
    if (ts.isNamespaceImport(bindings)) return DECLARERS.map((name) => `${bindings.name.text}.${name}`);
    return bindings.elements.flatMap(({ name, propertyName = name }) =>
      DECLARERS.includes(propertyName.text) ? name.text : [],
    );
  });
}

/**
 * Warns of declarations at the top of a file that nothing exports or mentions. They do not count, so a
 * forgotten `export` would drop the object.
 */
export function unexportedIn(file: ts.SourceFile): Diagnostic[] {
  const declarers = declarersIn(file);
  const exported = new Set(exportedVariables(file).values());
  const isMentioned = (name: ts.BindingName, node: ts.Node = file): boolean =>
    (node !== name && ts.isIdentifier(node) && node.text === name.getText()) ||
    ts.forEachChild(node, (child) => isMentioned(name, child)) === true;
  const isDeclaring = (node: ts.Node | undefined): boolean =>
    node !== undefined && ts.isCallExpression(node) && declarers.includes(node.expression.getText());

  const idle = file.statements.flatMap((statement): readonly ts.Node[] => {
    if (ts.isExpressionStatement(statement)) return isDeclaring(statement.expression) ? [statement] : [];
    if (!ts.isVariableStatement(statement)) return [];
    return statement.declarationList.declarations.filter(
      (variable) =>
        !exported.has(variable) && isDeclaring(variable.initializer) && !isMentioned(variable.name),
    );
  });
  return idle.map((node) => ({
    severity: 'warning',
    code: 'not-exported',
    message: 'this declaration is not exported, so the database will not have it',
    location: locationAt(file.fileName, file.text, node.getStart()),
    remedy: 'Export it, or delete it.',
  }));
}

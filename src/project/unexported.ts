import { ts } from 'ts-morph';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { KIND_NAMES } from '../objects/index.js';
import { exportedVariables } from './docs.js';

/** What the file calls the DSL's declaring functions. */
function declarersIn(file: ts.SourceFile): string[] {
  return file.statements.filter(ts.isImportDeclaration).flatMap(({ moduleSpecifier, importClause }) => {
    const bindings = importClause?.namedBindings;
    if (moduleSpecifier.getText().slice(1, -1) !== 'pg-routines' || !bindings) return [];
    if (ts.isNamespaceImport(bindings)) return KIND_NAMES.map((name) => `${bindings.name.text}.${name}`);
    return bindings.elements.flatMap(({ name, propertyName = name }) =>
      KIND_NAMES.includes(propertyName.text) ? name.text : [],
    );
  });
}

const some = (node: ts.Node, test: (node: ts.Node) => boolean): boolean =>
  test(node) || ts.forEachChild(node, (child) => some(child, test)) === true;

const isFunction = (node: ts.Node | undefined): boolean =>
  node !== undefined && (ts.isArrowFunction(node) || ts.isFunctionExpression(node));

/** The file's own functions that make declarations. */
function helpersIn(file: ts.SourceFile, declarers: readonly string[]): string[] {
  const functions = file.statements.flatMap((statement): readonly (ts.NamedDeclaration & ts.Node)[] =>
    ts.isVariableStatement(statement)
      ? statement.declarationList.declarations.filter(({ initializer }) => isFunction(initializer))
      : ts.isFunctionDeclaration(statement)
        ? [statement]
        : [],
  );
  // One that adds to a list may be called for that alone.
  const isCallOf = (names: RegExp | readonly string[]) => (node: ts.Node) =>
    ts.isCallExpression(node) &&
    (names instanceof RegExp
      ? names.test(node.expression.getText())
      : names.includes(node.expression.getText()));
  return functions
    .filter((node) => some(node, isCallOf(declarers)) && !some(node, isCallOf(/\.(?:push|set|add)$/)))
    .flatMap(({ name }) => name?.getText() ?? []);
}

/**
 * Warns of declarations at the top of a file that nothing exports or mentions. They do not count, so a
 * forgotten `export` would drop the object.
 */
export function unexportedIn(file: ts.SourceFile): Diagnostic[] {
  const fromDsl = declarersIn(file);
  const declarers = [...fromDsl, ...helpersIn(file, fromDsl)];
  const exported = new Set(exportedVariables(file).values());
  const isMentioned = (name: ts.BindingName): boolean =>
    !ts.isIdentifier(name) ||
    some(file, (node) => node !== name && ts.isIdentifier(node) && node.text === name.text);
  /** Whether the value is one or more declarations that are made here. */
  function isDeclaring(node: ts.Node | undefined): boolean {
    if (!node) return false;
    if (ts.isArrayLiteralExpression(node)) return node.elements.some(isDeclaring);
    if (ts.isObjectLiteralExpression(node))
      return node.properties
        .filter(ts.isPropertyAssignment)
        .some(({ initializer }) => isDeclaring(initializer));
    if (!ts.isCallExpression(node)) return false;
    const [callee, [first]] = [node.expression.getText(), node.arguments];
    const mapper = /\.(?:map|flatMap|forEach)$/.test(callee) ? first : undefined;
    if (!mapper) return declarers.includes(callee);
    return declarers.includes(mapper.getText()) || (ts.isArrowFunction(mapper) && isDeclaring(mapper.body));
  }

  const idleIn = (statement: ts.Statement): readonly ts.Node[] => {
    if (ts.isExpressionStatement(statement)) return isDeclaring(statement.expression) ? [statement] : [];
    if (ts.isIterationStatement(statement, false)) return idleIn(statement.statement);
    if (ts.isBlock(statement)) return statement.statements.flatMap(idleIn);
    if (!ts.isVariableStatement(statement)) return [];
    return statement.declarationList.declarations.filter(
      (variable) =>
        !exported.has(variable) && isDeclaring(variable.initializer) && !isMentioned(variable.name),
    );
  };
  const idle = file.statements.flatMap(idleIn);
  return idle.map((node) => ({
    severity: 'warning',
    code: 'not-exported',
    message: 'this declaration is not exported, so it is not created, and is dropped if it exists',
    location: locationAt(file.fileName, file.text, node.getStart()),
    remedy: 'Export it, or delete it.',
  }));
}

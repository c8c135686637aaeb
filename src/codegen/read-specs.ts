import { ts } from 'ts-morph';
import type { FunctionSpec, ProcedureSpec } from '../runtime/shapes.js';

/** Reads back what generated code tells the runtime, without running it. Any release may have written it. */

export type Spec = FunctionSpec & ProcedureSpec;

function valueOf(node: ts.Node | undefined, shape: (name: string) => unknown): unknown {
  if (!node) return undefined;
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isNumericLiteral(node)) return Number(node.text);
  if (ts.isArrayLiteralExpression(node)) return node.elements.map((element) => valueOf(element, shape));
  if (ts.isIdentifier(node)) return shape(node.text);
  if (ts.isPropertyAccessExpression(node)) return shape(node.name.text);
  if (!ts.isObjectLiteralExpression(node)) return node.kind === ts.SyntaxKind.TrueKeyword;
  const properties = node.properties.filter(ts.isPropertyAssignment);
  return Object.fromEntries(
    properties.map(({ name, initializer }) => [(name as ts.Identifier).text, valueOf(initializer, shape)]),
  );
}

function constantsIn(text: string): [string, ts.Expression | undefined][] {
  const { statements } = ts.createSourceFile('generated.ts', text, ts.ScriptTarget.Latest);
  const variables = statements
    .filter(ts.isVariableStatement)
    .flatMap(({ declarationList }) => declarationList.declarations);
  return variables.map(({ name, initializer }) => [(name as ts.Identifier).text, initializer]);
}

/** Each wrapper's spec, by its name, from the texts of `shapes.ts` and of some modules of wrappers. */
export function readSpecs(shapes: string, modules: readonly string[]): Map<string, Spec> {
  const known = new Map<string, unknown>();
  const shape = (name: string): unknown => known.get(name);
  for (const [name, initializer] of constantsIn(shapes)) known.set(name, valueOf(initializer, shape));
  return new Map(
    modules.flatMap(constantsIn).flatMap(([name, initializer]) => {
      const call = initializer && ts.isAsExpression(initializer) ? initializer.expression : initializer;
      return call && ts.isCallExpression(call)
        ? [[name, valueOf(call.arguments[0], shape) as Spec] as const]
        : [];
    }),
  );
}

import { join } from 'node:path';
import { IndentationText, Node, Project, SyntaxKind, type ObjectLiteralExpression } from 'ts-morph';
import type { Settings } from '../project/config.js';
import { readText, type FileChange } from '../support/files.js';
import { valueLiteral } from '../support/literals.js';

const EMPTY = `import { defineConfig } from 'pg-routines';\n\nexport default defineConfig({});\n`;

/** The object itself, within `defineConfig()`, `satisfies` and the like. */
function literalIn(node: Node | undefined): ObjectLiteralExpression | undefined {
  if (Node.isCallExpression(node)) return literalIn(node.getArguments()[0]);
  if (Node.isSatisfiesExpression(node) || Node.isAsExpression(node)) return literalIn(node.getExpression());
  return Node.isObjectLiteralExpression(node) ? node : undefined;
}

/** The config file with these keys added to its `target`. Nothing if it is not written so that they can be. */
export function configWith(
  { configFile, root }: Settings,
  target: Settings['target'],
): FileChange | undefined {
  const project = new Project({
    useInMemoryFileSystem: true,
    manipulationSettings: { indentationText: IndentationText.TwoSpaces, useTrailingCommas: true },
  });
  const file = project.createSourceFile('config.ts', configFile ? readText(configFile) : EMPTY);
  const config = literalIn(file.getExportAssignments()[0]?.getExpression());
  const present = config?.getProperty('target') ?? config?.getProperty('"target"');
  if (!config || config.getChildrenOfKind(SyntaxKind.SpreadAssignment).length > 0) return undefined;
  if (!present)
    config.addPropertyAssignment({ name: 'target', initializer: valueLiteral(target, '', false) });
  else {
    const own = literalIn(present.asKind(SyntaxKind.PropertyAssignment)?.getInitializer());
    if (!own) return undefined;
    for (const [name, value] of Object.entries<unknown>(target))
      if (value !== undefined) own.addPropertyAssignment({ name, initializer: valueLiteral(value) });
  }
  return { path: configFile ?? join(root, 'routines.config.ts'), content: file.getFullText() };
}

import { join } from 'node:path';
import { IndentationText, Node, Project, SyntaxKind, type ObjectLiteralExpression } from 'ts-morph';
import { howToInstall } from '../database/binaries.js';
import { majorVersionOf } from '../database/server.js';
import type { Shadow } from '../database/shadow.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { OLDEST_VERSION, type Settings } from '../project/config.js';
import { equal } from '../support/collections.js';
import { readText, type FileChange } from '../support/files.js';
import { valueLiteral } from '../support/literals.js';
import type { Source } from './source.js';

const EMPTY = `import { defineConfig } from 'pg-routines';\n\nexport default defineConfig({});\n`;

/** The object itself, within `defineConfig()`, `satisfies` and the like. */
function literalIn(node: Node | undefined): ObjectLiteralExpression | undefined {
  if (Node.isCallExpression(node)) return literalIn(node.getArguments()[0]);
  if (Node.isSatisfiesExpression(node) || Node.isAsExpression(node)) return literalIn(node.getExpression());
  return Node.isObjectLiteralExpression(node) ? node : undefined;
}

/** The config file with these keys added to its `target`. Nothing if it is not written so that they can be. */
function configWith({ configFile, root }: Settings, target: Settings['target']): FileChange | undefined {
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

export const mismatch = (message: string, remedy: string): Diagnostic => ({
  severity: 'warning',
  code: 'target-mismatch',
  message,
  remedy,
});

/** The keys of `target` that the config lacks, and what there is to say of the version. */
export async function targetOf(
  settings: Settings,
  shadow: Shadow,
  version: number | undefined,
  source: Source | undefined,
): Promise<{ target: Settings['target']; warnings: Diagnostic[] }> {
  const isUsual = !source || equal(source.searchPath, ['public']) || source.searchPath.length === 0;
  const searchPath = settings.target.searchPath || isUsual ? undefined : source.searchPath;
  if (version === undefined || version < OLDEST_VERSION || settings.target.version)
    return { target: { searchPath }, warnings: [] };
  if ((await majorVersionOf(shadow.connection)) === version)
    return { target: { version, searchPath }, warnings: [] };
  const message = `the database is PostgreSQL ${version}, but its routines were checked on ${shadow.label}, which is another version`;
  return settings.shadow
    ? {
        target: { searchPath },
        warnings: [mismatch(message, `Use a shadow of that version, and set target.version to ${version}.`)],
      }
    : {
        target: { version, searchPath },
        warnings: [
          mismatch(
            message,
            `From now on, commands and test databases need that version on this machine. ${howToInstall(version)}`,
          ),
        ],
      };
}

/** Adds to the config's `target`, or says what to add. */
export function configChanges(
  settings: Settings,
  target: Settings['target'],
): { changes: FileChange[]; warnings: Diagnostic[] } {
  if (!Object.values(target).some(Boolean)) return { changes: [], warnings: [] };
  const edited = configWith(settings, target);
  return edited
    ? { changes: [edited], warnings: [] }
    : {
        changes: [],
        warnings: [mismatch('the config could not be edited', `Add to it: target: ${valueLiteral(target)}`)],
      };
}

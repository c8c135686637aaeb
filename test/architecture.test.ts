import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from '@jest/globals';
import { Node, Project } from 'ts-morph';
import { REPOSITORY } from './support/project.js';

const SOURCE = join(REPOSITORY, 'src');

/** Whether this is the `kind` of a declaration or a definition, rather than of a token, a relation, a shape or a name that the editor offers. */
function isKindOfObject(node: Node) {
  const kinds = node.getType().getNonNullableType().getUnionTypes();
  const names = kinds.map((kind) => String(kind.getLiteralValue()));
  return (
    !names.includes('alias') && names.some((name) => ['rowType', 'procedure', 'writableView'].includes(name))
  );
}

test('at most ten files outside objects/ and runtime/ test the kind of an object', () => {
  const project = new Project({ tsConfigFilePath: join(REPOSITORY, 'tsconfig.json') });
  const testing = project
    .getSourceFiles()
    .filter((file) => !/^(?:objects|runtime)\//.test(relative(SOURCE, file.getFilePath())))
    .filter((file) =>
      file.forEachDescendant((node) => {
        const isComparison =
          Node.isBinaryExpression(node) && /^[!=]==$/.test(node.getOperatorToken().getText());
        const tested = isComparison ? node.getLeft() : Node.isSwitchStatement(node) && node.getExpression();
        return tested && /\bkind$/.test(tested.getText()) && isKindOfObject(tested);
      }),
    )
    .map((file) => relative(SOURCE, file.getFilePath()));
  expect(testing).toContain('codegen/resolve-routines.ts');
  expect(testing.slice(10)).toEqual([]);
});

test('each folder of tests is named for one of the source', () => {
  const folders = (path: string) =>
    readdirSync(path, { withFileTypes: true }).flatMap((entry) => (entry.isDirectory() ? entry.name : []));
  const known = [...folders(SOURCE), 'fixtures', 'stacks'];
  expect(folders(join(REPOSITORY, 'test')).filter((name) => !known.includes(name))).toEqual([]);
});

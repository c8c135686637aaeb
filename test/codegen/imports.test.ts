import { expect, test } from '@jest/globals';
import { dsl, Project } from '../support/project.js';

const SOURCE = `import type { Aliased } from '@/aliased'; import type { Near } from './near';
  export const f = fn('f', { args: { a: t.jsonb<Aliased>(), b: t.jsonb<Near>() }, returns: t.int4(), body: sql«select length(a::text || b::text)» });`;
const PATHS = '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }';

async function importsOf(config: object, files = {}) {
  const project = new Project(
    {
      'routines/main.ts': dsl(SOURCE),
      'routines/near/index.ts': 'export type Near = number;',
      'lib/aliased.ts': 'export type Aliased = string;',
      'tsconfig.json': PATHS,
      ...files,
    },
    { generated: 'api/src', ...config },
  );
  await project.generate();
  return ['api/src/json.ts', 'api/src/index.ts'].flatMap((file) =>
    project.read(file).match(/(?<=from ')[^']*/g),
  );
}

test.each([
  ['.js', ['@/aliased', '../../routines/near/index.js', './database.js', './routines/main.js', './types.js']],
  ['.ts', ['@/aliased', '../../routines/near/index.ts', './database.ts', './routines/main.ts', './types.ts']],
  ['', ['@/aliased', '../../routines/near/index', './database', './routines/main', './types']],
])('generated files import with the extension "%s"', async (importExtension, expected) => {
  expect(await importsOf({ importExtension })).toEqual(expected);
});

test.each([
  ['lacks it', { 'api/tsconfig.json': '{}' }],
  [
    'means something else by it',
    { 'api/tsconfig.json': PATHS, 'api/lib/aliased.ts': 'export type Aliased = 1;' },
  ],
])('an alias becomes a path in a package that %s', async (_, files) => {
  expect((await importsOf({}, files))[0]).toBe('../../lib/aliased.js');
});

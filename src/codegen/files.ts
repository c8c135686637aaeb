import { groupBy } from '../support/collections.js';
import { stringLiteral } from '../support/literals.js';
import { databaseStatements } from './database.js';
import { HEADER } from './header.js';
import type { Model, NamedEnum, NamedRow, RefreshModel, RoutineModel } from './model.js';
import { printModule } from './printer.js';
import { refreshStatements, routineStatements } from './routines.js';
import { shapeStatements } from './shapes.js';
import { typeStatements } from './types.js';
import { TypeWriter } from './typescript.js';

const RUNTIME = `'pg-routines/runtime'`;

function importsOf({ imports }: TypeWriter, root: string, extension: string): string[] {
  const lines = {
    runtime: `import * as runtime from ${RUNTIME};`,
    json: `import type * as json from '${root}json${extension}';`,
    shapes: `import * as shapes from '${root}shapes${extension}';`,
    types: `import type * as types from '${root}types${extension}';`,
  };
  return (['runtime', 'json', 'shapes', 'types'] as const)
    .filter((name) => imports.has(name))
    .map((name) => lines[name]);
}

/** The generated files, by their path under the generated folder. Pure. */
export function generateFiles(model: Model, extension: string): Map<string, string> {
  const files = new Map<string, string>();
  const add = (path: string, imports: readonly string[], statements: readonly string[]): void => {
    const body = statements.length > 0 ? statements : ['export {};'];
    files.set(
      path,
      printModule([[HEADER, '/* eslint-disable */'], imports, ...body.map((statement) => [statement])]),
    );
  };

  const used = new Set<NamedEnum | NamedRow>();
  const modules = groupBy<RoutineModel | RefreshModel, string>(
    [...model.routines, ...model.materializedViews],
    ({ module }) => module,
  );
  for (const [module, routines] of modules) {
    const writer = new TypeWriter(model.typeNames, false);
    const refer = (named: NamedEnum | NamedRow): string => (
      writer.imports.add('shapes'),
      used.add(named),
      `shapes.${named.constName}`
    );
    const statements = routines.flatMap((routine) =>
      'kind' in routine ? routineStatements(routine, writer, refer) : refreshStatements(routine),
    );
    writer.imports.add('runtime');
    add(
      `routines/${module}.ts`,
      importsOf(writer, '../'.repeat(module.split('/').length), extension),
      statements,
    );
  }
  if (used.size > 0)
    add('shapes.ts', [`import type { Shape } from ${RUNTIME};`], shapeStatements(model.types, used));
  if (model.json.length > 0) add('json.ts', [], model.json);

  const typesWriter = new TypeWriter(model.typeNames, true);
  const types = typeStatements(model, typesWriter);
  add('types.ts', importsOf(typesWriter, './', extension), types);

  const databaseWriter = new TypeWriter(model.typeNames, false);
  const { statements, helpers } = databaseStatements(model.tables, databaseWriter);
  add(
    'database.ts',
    [
      ...(helpers.length > 0 ? [`import type { ${helpers.join(', ')} } from 'kysely';`] : []),
      ...importsOf(databaseWriter, './', extension),
    ],
    statements,
  );

  const wrappers = [...modules.keys()].map(
    (module) => `export * from ${stringLiteral(`./routines/${module}${extension}`)};`,
  );
  add(
    'index.ts',
    [],
    [
      [
        `export type { Database } from './database${extension}';`,
        ...wrappers,
        `export type * from './types${extension}';`,
      ].join('\n'),
    ],
  );
  return files;
}

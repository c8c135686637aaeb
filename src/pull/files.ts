import { claimName, isReserved, lowerFirst, pascalCase } from '../codegen/naming.js';
import { constant, Printer } from '../codegen/printer.js';
import { slug } from '../migrations/naming.js';
import type { CatalogObject } from '../objects/catalog.js';
import { belongsToTable, kindOf } from '../objects/index.js';
import type { PullSource } from '../objects/shared/dsl-source.js';
import { asDoc } from '../project/docs.js';
import { sameName } from '../sql/names.js';
import { groupBy } from '../support/collections.js';

const DSL = ['enumType', 'fn', 'plpgsql', 'procedure', 'rowType', 'sql', 't', 'trigger', 'view'];

const TYPE_SUFFIXES = ['', 'Row', 'Args', 'Result', 'Insert', 'Update'];

/** The SQL name in camelCase, with its schema, table or argument types where that alone would not tell it apart. */
export function exportNames(objects: readonly CatalogObject[]): Map<string, string> {
  const taken = new Set(['Database', ...DSL.map((name) => pascalCase(name))]);
  const namesakes = groupBy(
    objects.filter(({ definition }) => !belongsToTable(definition)),
    ({ definition }) => pascalCase(definition.name[1]),
  );
  const namedFirst = objects.toSorted(
    (a, b) => Number(belongsToTable(a.definition)) - Number(belongsToTable(b.definition)),
  );
  return new Map(
    namedFirst.map(({ key, definition }) => {
      const [schema, name] = definition.name;
      const others = (namesakes.get(pascalCase(name)) ?? [])
        .filter((other) => other.key !== key)
        .map((other) => other.definition.name);
      const isOverloaded = others.some((other) => sameName(other, definition.name));
      const needsSchema =
        !belongsToTable(definition) && schema !== 'public' && others.some(([other]) => other !== schema);
      const words = [
        ...(needsSchema ? [schema] : []),
        name,
        ...kindOf(definition).pull.qualifiers(definition, isOverloaded),
      ];
      const base = pascalCase(...words);
      const isUnusable = isReserved(base.toLowerCase()) || DSL.includes(lowerFirst(base));
      return [
        key,
        lowerFirst(claimName(taken, isUnusable ? pascalCase(base, definition.kind) : base, TYPE_SUFFIXES)),
      ];
    }),
  );
}

/** DSL files by their path under `routines/`: a folder for each schema, and a file for each kind of object. */
export function declarationSources(
  objects: readonly CatalogObject[],
  names: ReadonlyMap<string, string>,
  source: PullSource,
): Map<string, string> {
  const printer = new Printer();
  const folderOf = (schema: string): string => slug(schema).replace(/^node_modules$|^$/, 'schema');
  const files = groupBy(
    objects,
    ({ definition }) => `${folderOf(definition.name[0])}/${kindOf(definition).pull.file(definition)}.ts`,
  );
  return new Map(
    [...files].map(([path, members]) => {
      const calls = members.map((object) => ({
        object,
        text: kindOf(object.definition).pull.declaration(object, source),
      }));
      const code = calls.map(({ text }) => text).join('\n');
      const used = DSL.filter((name) =>
        new RegExp(
          name === 't'
            ? '\\bt\\.[a-z]\\w*\\('
            : name.endsWith('sql')
              ? `\\b${name}(?:\`|\\.raw)`
              : `^${name}\\('`,
          'm',
        ).test(code),
      );
      const statements = calls.map(({ object, text }) => [
        constant(names.get(object.key) ?? '', text, { doc: asDoc(object.definition.comment ?? '') }),
      ]);
      return [path, printer.print([[`import { ${used.join(', ')} } from 'pg-routines';`], ...statements])];
    }),
  );
}

import { claimName, isReserved, lowerFirst, pascalCase } from '../codegen/naming.js';
import type { CatalogObject } from '../objects/catalog.js';
import { belongsToTable, isSameKind, kindOf } from '../objects/index.js';
import { sameName } from '../sql/names.js';
import { groupBy } from '../support/collections.js';

export const DSL = [
  'atomic',
  'domain',
  'enumType',
  'fn',
  'materializedView',
  'plpgsql',
  'policy',
  'procedure',
  'rowType',
  'sql',
  't',
  'trigger',
  'view',
];

const TYPE_SUFFIXES = ['', 'Row', 'Args', 'Result', 'Insert', 'Update'];

/** The SQL name in camelCase, with its schema, its table or an argument where that alone would not tell it apart. */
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
        .map((other) => other.definition);
      const overloads = others.filter(
        (other) => sameName(other.name, definition.name) && isSameKind(other, definition),
      );
      const needsSchema =
        !belongsToTable(definition) &&
        schema !== 'public' &&
        others.some((other) => other.name[0] !== schema);
      const words = [
        ...(needsSchema ? [schema] : []),
        name,
        ...kindOf(definition).pull.qualifiers(definition, overloads),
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

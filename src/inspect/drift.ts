import { structuredPatch } from 'diff';
import { reprinterOn } from '../catalog/reprint.js';
import type { Connection } from '../database/connection.js';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import type { Definition } from '../objects/model.js';
import { extrasOf, regrant } from '../plan/statements.js';

/**
 * An object that is not as the applied migrations would have made it.
 *
 * @example
 * for (const { object, diff } of (await drift()).differences) alert(object, diff);
 */
export interface Difference {
  readonly object: string;
  readonly kind: 'changed' | 'missing' | 'unexpected';
  /** Lines of a unified diff: `-` for the migrations, `+` for the database. */
  readonly diff: string;
}

/** All that is compared of an object, as SQL. An owner's rights go without saying, and the owners differ. */
function describe(definition: Definition, owners: readonly string[]): string {
  const { ddl } = kindOf(definition);
  const grants = definition.grants?.filter(({ role }) => !owners.includes(role));
  const statements = [
    ddl.create(definition),
    ...ddl.attach(undefined, definition, false),
    ...extrasOf(definition),
    ...regrant([], { ...definition, grants }),
  ];
  return statements.map((statement) => `${statement};\n`).join('');
}

function diffOf(expected: string, actual: string): string {
  const { hunks } = structuredPatch('', '', expected, actual, '', '', { context: 3 });
  return hunks.map(({ lines }) => lines.join('\n')).join('\n...\n');
}

/** `connection` is the shadow's, which holds `expected`. */
export function differencesBetween(
  connection: Connection,
  expected: Catalog,
  live: Catalog,
): Promise<Difference[]> {
  // A hosting service may keep objects in schemas of its own.
  const schemas = new Set(
    [
      ...[...expected.objects.values()].map(({ definition }) => definition),
      ...expected.relations.values(),
    ].map(({ name }) => name[0]),
  );
  const extra = [...live.objects.values()].filter(
    ({ key, definition }) => !expected.objects.has(key) && schemas.has(definition.name[0]),
  );
  const printer = reprinterOn(connection);
  const reprint = async (definition: Definition): Promise<Definition> =>
    kindOf(definition).describe.reprint(definition, printer);

  async function compare(ours: CatalogObject): Promise<Difference[]> {
    const theirs = live.objects.get(ours.key);
    const text = (definition: Definition): string => describe(definition, [ours.owner, theirs?.owner ?? '']);
    if (!theirs) return [{ object: ours.key, kind: 'missing', diff: diffOf(text(ours.definition), '') }];
    if (text(ours.definition) === text(theirs.definition)) return [];
    const diff = diffOf(text(await reprint(ours.definition)), text(await reprint(theirs.definition)));
    return diff === '' ? [] : [{ object: ours.key, kind: 'changed', diff }];
  }

  return connection.rolledBack(async () => {
    const differences: Difference[] = [];
    for (const object of expected.objects.values()) differences.push(...(await compare(object)));
    return [
      ...differences,
      ...extra.map(({ key, definition, owner }): Difference => ({
        object: key,
        kind: 'unexpected',
        diff: diffOf('', describe(definition, [owner])),
      })),
    ];
  });
}

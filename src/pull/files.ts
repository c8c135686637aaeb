import { claimName, lowerFirst, pascalCase } from '../codegen/naming.js';
import { constant, printModule } from '../codegen/printer.js';
import { slug } from '../migrations/naming.js';
import type { CatalogObject, Relation } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import { nullableType, type PullSource } from '../objects/shared/dsl-source.js';
import { asDoc } from '../project/docs.js';
import { showName, spellName, type Name } from '../sql/names.js';
import { groupBy } from '../support/collections.js';
import { Code, valueLiteral } from '../support/literals.js';
import { DSL } from './names.js';

/** What the declarations are written from. */
export interface Material extends Omit<PullSource, 'overridesOf'> {
  nonNullColumns(relation: Relation): readonly boolean[];
}

/** A file that would be longer is split, in the order of the alphabet. */
const MOST_LINES = 500;

/** The constants of one file that loosen rows, each after those that it uses. */
class Overrides {
  readonly statements: string[] = [];
  readonly source: PullSource;
  private readonly names = new Map<string, string | undefined>();

  constructor(
    private readonly material: Material,
    private readonly taken: Set<string>,
  ) {
    this.source = { ...material, overridesOf: (relation) => this.nameFor(relation) };
  }

  private nameFor(name: Name): string | undefined {
    const key = showName(name);
    if (!this.names.has(key)) this.names.set(key, this.declare(this.material.catalog.relations.get(key)));
    return this.names.get(key);
  }

  /** A composite type has a declaration of its own, which says the same. */
  private declare(relation: Relation | undefined): string | undefined {
    if (!relation || relation.kind === 'composite') return undefined;
    const nonNull = this.material.nonNullColumns(relation);
    const loosened = relation.columns
      .filter(
        ({ name, type }, i) =>
          !/^\d+$/.test(name) &&
          (nonNull[i] === true || type.array === true || this.nameFor(type.name) !== undefined),
      )
      .map(({ name, type }) => [name, new Code(nullableType(type, this.source))] as const);
    if (loosened.length === 0) return undefined;
    const name = claimName(this.taken, lowerFirst(pascalCase('nullable', relation.name[1])));
    const doc = `Routines may take or give a row of ${spellName(relation.name)} with nulls in these columns. Remove those that are never null.`;
    this.statements.push(
      constant(name, valueLiteral(Object.fromEntries(loosened), '', true), { doc, isExported: false }),
    );
    return name;
  }
}

function fileText(
  members: readonly CatalogObject[],
  names: ReadonlyMap<string, string>,
  material: Material,
): string {
  const overrides = new Overrides(material, new Set(names.values()));
  const calls = members.map((object) => ({
    object,
    text: kindOf(object.definition).pull.declaration(object, overrides.source),
  }));
  const code = calls.map(({ text }) => text).join('\n');
  const use = (name: string): string =>
    name === 't'
      ? '\\bt\\.[a-z]\\w*\\('
      : /sql$|^atomic$/.test(name)
        ? `\\b${name}(?:\`|\\.raw)`
        : `^${name}\\('`;
  const used = DSL.filter((name) => new RegExp(use(name), 'm').test(code));
  const statements = calls.map(({ object, text }) =>
    constant(names.get(object.key) ?? '', text, { doc: asDoc(object.definition.comment ?? '') }),
  );
  return printModule([
    [`import { ${used.join(', ')} } from 'pg-routines';`],
    ...[...overrides.statements, ...statements].map((statement) => [statement]),
  ]);
}

/** Runs of objects that each fit a file. Names with the same first word stay together if they can. */
function inRuns(members: readonly CatalogObject[], material: Material): CatalogObject[][] {
  const source = { ...material, overridesOf: () => undefined };
  const lines = new Map(
    members.map((object) => [
      object,
      kindOf(object.definition).pull.declaration(object, source).split('\n').length + 2,
    ]),
  );
  const size = (objects: readonly CatalogObject[]): number =>
    objects.reduce((sum, object) => sum + (lines.get(object) ?? 0), 0);
  const families = [...groupBy(members, ({ definition }) => definition.name[1].split('_')[0] ?? '').values()];
  const runs: CatalogObject[][] = [];
  for (const part of families.flatMap((family) =>
    size(family) > MOST_LINES ? family.map((object) => [object]) : [family],
  )) {
    const last = runs.at(-1);
    if (last && size(last) + size(part) <= MOST_LINES) last.push(...part);
    else runs.push([...part]);
  }
  return runs;
}

/** DSL files by their path under `routines/`: a folder for each schema, and a file or a folder for each kind of object. */
export function declarationSources(
  objects: readonly CatalogObject[],
  names: ReadonlyMap<string, string>,
  material: Material,
): Map<string, string> {
  const fileName = (name: string, otherwise: string): string =>
    slug(name).replace(/^node_modules$|^$/, otherwise);
  const groups = groupBy(
    objects,
    ({ definition }) =>
      `${fileName(definition.name[0], 'schema')}/${kindOf(definition).pull.file(definition)}`,
  );
  const paths = new Set<string>();
  return new Map(
    [...groups].flatMap(([path, members]) =>
      inRuns(members, material).map((run, _, runs): [string, string] => {
        const own =
          runs.length > 1
            ? claimName(paths, `${path}/${fileName(run[0]?.definition.name[1] ?? '', 'more')}`)
            : path;
        return [`${own}.ts`, fileText(run, names, material)];
      }),
    ),
  );
}

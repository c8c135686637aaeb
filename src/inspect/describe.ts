import type { Catalog, CatalogObject } from '../objects/catalog.js';
import type { ColumnDescription, Description } from '../objects/description.js';
import { belongsToTable, bodyOf, kindOf } from '../objects/index.js';
import type { Lowered } from '../objects/lowering.js';
import { typeKeyOf, type ColumnDefinition } from '../objects/shared/definition.js';
import { showGrant } from '../sql/grants.js';
import { mentionFinder } from '../sql/mentions.js';
import { showName, type Name } from '../sql/names.js';
import { typeSql, type TypeRef } from '../sql/types.js';
import { groupBy } from '../support/collections.js';

class Describer {
  private readonly mentioned: (sql: string) => { key: string; name: Name }[];

  constructor(
    private readonly catalog: Catalog,
    private readonly lowered: ReadonlyMap<string, Lowered>,
  ) {
    const objects = [...catalog.objects.values()].filter(({ definition }) => !belongsToTable(definition));
    const tables = [...catalog.relations.values()].filter(({ name }) => this.isTable(name));
    const named = [
      ...objects.map(({ key, definition: { name } }) => ({ key, name })),
      ...tables.map(({ name }) => ({ key: `table ${showName(name)}`, name })),
    ];
    this.mentioned = mentionFinder(named, ({ name }) => name);
  }

  uses({ key, definition, needs, uses }: CatalogObject): string[] {
    const tables = uses.filter(({ name }) => this.isTable(name)).map(({ name }) => `table ${showName(name)}`);
    const inBody = this.mentioned(bodyOf(definition)?.sql ?? '').map((each) => each.key);
    return [...new Set([...needs, ...tables, ...inBody])].filter((other) => other !== key).sort();
  }

  describe({ key, definition }: CatalogObject): Omit<Description, 'uses' | 'usedBy'> {
    const { kind, name, comment, grants = [] } = definition;
    const lowered = this.lowered.get(key);
    const details = kindOf(definition).describe.details(definition, {
      lowered,
      column: (column, nullable) => this.column(column, nullable),
      columnsOf: (type) => this.columnsOf(type),
    });
    return {
      object: key,
      kind,
      name: showName(name),
      export: lowered?.entry.exportName,
      comment,
      grants: grants.map(showGrant),
      ...details,
    };
  }

  private isTable(name: Name): boolean {
    return ['table', 'partition'].includes(this.catalog.relations.get(showName(name))?.kind ?? '');
  }

  private column({ name, type }: ColumnDefinition, nullable: boolean | undefined): ColumnDescription {
    return { name, type: typeSql(type), nullable, columns: this.columnsOf(type) };
  }

  private columnsOf({ name }: TypeRef): ColumnDescription[] | undefined {
    const required = this.lowered.get(typeKeyOf(name))?.requiredColumns;
    const relation = this.catalog.relations.get(showName(name));
    const isKnown = relation?.kind === 'table';
    return relation?.columns.map((column) =>
      this.column(column, required ? !required.includes(column.name) : isKnown ? !column.notNull : undefined),
    );
  }
}

export function describeAll(catalog: Catalog, lowered: ReadonlyMap<string, Lowered>): Description[] {
  const describer = new Describer(catalog, lowered);
  const described = [...catalog.objects.values()].map((object) => ({
    ...describer.describe(object),
    uses: describer.uses(object),
  }));
  const users = groupBy(
    described.flatMap(({ object, uses }) => uses.map((used) => ({ object, used }))),
    ({ used }) => used,
  );
  return described.map((description) => ({
    ...description,
    usedBy: users.get(description.object)?.map(({ object }) => object) ?? [],
  }));
}

import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { isRowName, type Columns } from '../dsl/model.js';
import { nameOf, type Lowered } from '../objects/lowering.js';
import { resultColumns } from '../objects/routine/lower.js';
import { implicitName } from '../objects/shared/types.js';
import { showGrant } from '../sql/grants.js';
import {
  isOutput,
  isRoutine,
  typeKeyOf,
  viewKeyOf,
  type ColumnDefinition,
  type Definition,
  type Parameter,
  type RoutineDefinition,
} from '../objects/model.js';
import { mentionFinder } from '../sql/mentions.js';
import { showName, type Name } from '../sql/names.js';
import { typeSql, type TypeRef } from '../sql/types.js';
import { groupBy } from '../support/collections.js';

export interface ColumnDescription {
  readonly name: string;
  readonly type: string;
  /** Absent where nothing is declared. */
  readonly nullable?: boolean | undefined;
  /** The columns of a row, or of a table argument. */
  readonly columns?: readonly ColumnDescription[] | undefined;
}

export interface ParameterDescription extends ColumnDescription {
  readonly mode: Parameter['mode'];
  readonly default?: string | undefined;
}

/**
 * One routine, view, type or trigger.
 *
 * @example
 * const [{ parameters }] = await describe({ name: 'billing.price_bills' });
 */
export interface Description {
  /** Such as `function billing.price_bills(billing.bill_request[], numeric)`. */
  readonly object: string;
  readonly kind: Definition['kind'];
  readonly name: string;
  /** The export that declares it; absent for what a hand-written migration made. */
  readonly export?: string | undefined;
  readonly comment?: string | undefined;
  readonly parameters?: readonly ParameterDescription[] | undefined;
  readonly returns?: string | undefined;
  /** Those of a result, a view or a row type. */
  readonly columns?: readonly ColumnDescription[] | undefined;
  readonly labels?: readonly string[] | undefined;
  /** A routine's options that differ from the default, such as `stable` and `security definer`. */
  readonly attributes?: readonly string[] | undefined;
  /** The SQLSTATEs that a routine declares, by name. */
  readonly errors?: Readonly<Record<string, string>> | undefined;
  readonly grants: readonly string[];
  /** Objects and tables. For a body, they are the ones whose names it holds. */
  readonly uses: readonly string[];
  readonly usedBy: readonly string[];
}

function attributesOf({ volatility, strict, definer, settings }: RoutineDefinition): string[] {
  return [
    ...(volatility === 'volatile' ? [] : [volatility]),
    ...(strict ? ['strict'] : []),
    ...(definer ? ['security definer'] : []),
    ...settings.map(([name, value]) => `${name} = ${value}`),
  ];
}

class Describer {
  private readonly mentioned: (sql: string) => { key: string; name: Name }[];

  constructor(
    private readonly catalog: Catalog,
    private readonly lowered: ReadonlyMap<string, Lowered>,
  ) {
    const objects = [...catalog.objects.values()].filter(({ definition }) => definition.kind !== 'trigger');
    const tables = [...catalog.relations.values()].filter(
      ({ kind }) => kind !== 'view' && kind !== 'composite',
    );
    const named = [
      ...objects.map(({ key, definition: { name } }) => ({ key, name })),
      ...tables.map(({ name }) => ({ key: `table ${showName(name)}`, name })),
    ];
    this.mentioned = mentionFinder(named, ({ name }) => name);
  }

  uses({ key, definition, needs, uses }: CatalogObject): string[] {
    const isTable = (name: Name): boolean =>
      this.catalog.relations.has(showName(name)) &&
      !this.catalog.objects.has(viewKeyOf(name)) &&
      !this.catalog.objects.has(typeKeyOf(name));
    const tables = uses.filter(({ name }) => isTable(name)).map(({ name }) => `table ${showName(name)}`);
    const inBody = isRoutine(definition) ? this.mentioned(definition.body).map((each) => each.key) : [];
    return [...new Set([...needs, ...tables, ...inBody])].filter((other) => other !== key).sort();
  }

  describe({ key, definition }: CatalogObject): Omit<Description, 'uses' | 'usedBy'> {
    const { kind, name, comment, grants = [] } = definition;
    const common = {
      object: key,
      kind,
      name: showName(name),
      export: this.lowered.get(key)?.entry.exportName,
      comment,
      grants: grants.map(showGrant),
    };
    if (isRoutine(definition)) {
      const lowered = this.lowered.get(key);
      const declaration = lowered?.entry.declaration;
      const errors =
        declaration?.kind === 'fn' || declaration?.kind === 'procedure'
          ? declaration.options.errors
          : undefined;
      return {
        ...common,
        ...this.routine(definition, lowered),
        attributes: attributesOf(definition),
        errors,
      };
    }
    return kind === 'enum'
      ? { ...common, labels: definition.labels }
      : { ...common, columns: kind === 'trigger' ? undefined : this.columnsOf({ name }) };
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

  private routine(
    actual: RoutineDefinition,
    lowered: Lowered | undefined,
  ): Pick<Description, 'parameters' | 'returns' | 'columns'> {
    const { parameters, returns, returnsSet, kind } =
      lowered && isRoutine(lowered.definition) ? lowered.definition : actual;
    const declaration = lowered?.entry.declaration;
    const args: Columns =
      declaration?.kind === 'fn' || declaration?.kind === 'procedure' ? (declaration.options.args ?? {}) : {};
    const outs: Columns =
      (declaration?.kind === 'fn'
        ? resultColumns(declaration.options.returns)
        : declaration?.kind === 'procedure'
          ? declaration.options.out
          : {}) ?? {};
    const described = parameters.map((parameter): ParameterDescription => {
      const declared = (parameter.mode === 'out' ? outs : args)[parameter.name];
      const cursor = declared?.node.kind === 'cursor' ? declared.node.of : undefined;
      const rows =
        cursor &&
        this.columnsOf({
          name: isRowName(cursor) ? nameOf(cursor) : implicitName(actual.name, parameter.name),
        });
      return {
        ...this.column(parameter, declared?.isNullable),
        ...(rows ? { columns: rows } : {}),
        mode: parameter.mode,
        default: parameter.default,
      };
    });
    if (kind === 'procedure') return { parameters: described };
    const outputs = described
      .filter((_, i) => parameters[i] && isOutput(parameters[i]))
      .map(({ name, type, nullable, columns }) => ({ name, type, nullable, columns }));
    return {
      parameters: described.filter(({ mode }) => mode !== 'out'),
      returns: returns ? `${returnsSet ? 'setof ' : ''}${typeSql(returns)}` : returnsSet ? 'table' : 'record',
      columns: returns ? this.columnsOf(returns) : outputs,
    };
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

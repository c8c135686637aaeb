import { suggest } from '../diagnostics/words.js';
import {
  isRowName,
  uniqueKeys,
  type Columns,
  type RowName,
  type RowTypeDeclaration,
  type Type,
} from '../dsl/model.js';
import type { Origin, Problem } from '../dsl/origin.js';
import type { Site } from '../dsl/site.js';
import type { Catalog, Relation } from '../objects/catalog.js';
import { isTypeName } from '../objects/index.js';
import { nameOf, originOf } from '../objects/lowering.js';
import type { Entry } from '../objects/model.js';
import type { ColumnDefinition } from '../objects/shared/definition.js';
import { implicitName, namedType } from '../objects/shared/types.js';
import type { Settings } from '../project/config.js';
import { fieldKey, type Section } from '../project/docs.js';
import { camelCase } from '../runtime/casing.js';
import { SCALAR_NAMES, type ScalarName, type ScalarShape } from '../runtime/shapes.js';
import { showName, type Name } from '../sql/names.js';
import { isBuiltin, modifierNumbers, typeKey, type TypeRef } from '../sql/types.js';
import { groupBy, sortBy } from '../support/collections.js';
import type { Facts } from './input.js';
import {
  mayBeArray,
  sqlTypeOf,
  type FieldModel,
  type NamedEnum,
  type NamedRow,
  type Value,
  type ValueType,
} from './model.js';
import { claimName, lowerFirst, pascalCase } from './naming.js';

const POLYMORPHIC = /^any(element|nonarray|array|compatible|compatiblenonarray|compatiblearray)$/;

function keysOf({ options: { primaryKey, unique } }: RowTypeDeclaration): (readonly string[])[] {
  return [...(primaryKey ? [primaryKey] : []), ...uniqueKeys(unique)];
}

/** Turns DSL types and the catalog's into the model's, and gives each enum and row type its names. */
export class TypeModels {
  readonly problems: Problem[] = [];
  private readonly named = new Map<string, NamedEnum | NamedRow>();
  private readonly declared: ReadonlyMap<string, Entry>;
  private readonly constNames = new Set<string>();

  constructor(
    entries: readonly Entry[],
    private readonly catalog: Catalog,
    private readonly settings: Pick<Settings, 'casing' | 'types'>,
    private readonly facts: Facts,
    /** The type names in use, starting with those of the declarations. */
    readonly typeNames: Set<string>,
  ) {
    const types = entries.filter(({ declaration }) => isTypeName(declaration));
    this.declared = new Map(types.map((entry) => [showName(nameOf(entry.declaration)), entry]));
  }

  get all(): (NamedEnum | NamedRow)[] {
    return [...this.named.values()];
  }

  /** Declared types are generated whether or not a routine uses them. A view's come with its table. */
  claimDeclared(): void {
    for (const { declaration } of sortBy(this.declared.values(), ({ exportName }) => exportName))
      if (declaration.kind === 'enumType' || declaration.kind === 'rowType')
        this.ofCatalog({ name: nameOf(declaration) });
  }

  keyOf(name: string): string {
    return this.settings.casing === 'camel' ? camelCase(name) : name;
  }

  /** Reports fields that casing gives one key. A table's have no origin, and keep their SQL names instead. */
  distinct<F extends FieldModel>(fields: readonly F[], origin: Origin | undefined): F[] {
    const clashes = [...groupBy(fields, ({ key }) => key)].filter(([, same]) => same.length > 1);
    for (const [key, same] of origin ? clashes : []) {
      const names = same.map(({ name }) => `"${name}"`).join(' and ');
      if (origin)
        this.problems.push({
          code: 'duplicate-name',
          origin,
          message: `${names} would both be "${key}" in TypeScript`,
          remedy: `Rename one, or set casing: 'preserve'.`,
        });
    }
    return fields.map((field) =>
      clashes.some(([key]) => key === field.key) ? { ...field, key: field.name } : field,
    );
  }

  fields(columns: Columns, owner: Name, entry: Entry | undefined, section: Section): FieldModel[] {
    const fields = Object.entries(columns).map(([name, type]) => ({
      name,
      key: this.keyOf(name),
      ...this.value(type, owner, name, entry),
      doc: entry?.fieldDocs.get(fieldKey(section, name)),
    }));
    return this.distinct(fields, entry && originOf(entry, section));
  }

  /** For `t.table()`, `t.cursor()` and `t.setOf()`: one element. */
  value(type: Type, owner: Name, field: string, entry: Entry | undefined): Value {
    const { node, isNullable: nullable, site } = type;
    switch (node.kind) {
      case 'scalar': {
        const json = node.name.startsWith('json')
          ? this.facts.jsonType(site, (name) => this.typeNames.has(name))
          : undefined;
        return { type: { kind: 'scalar', shape: this.scalar(node.name, node.modifiers), json }, nullable };
      }
      case 'array': {
        const element = this.value(node.of, owner, field, entry);
        const anyDimensions = node.options !== undefined;
        if (
          anyDimensions
            ? mayBeArray(element.type)
            : element.type.kind === 'array' && element.type.anyDimensions
        )
          this.refuse(
            site,
            'an array of any dimensions cannot be told from arrays within or around it',
            'Use .array() once for each dimension.',
          );
        return {
          type: {
            kind: 'array',
            of: element.type,
            nullable: element.nullable && element.type.kind !== 'array',
            anyDimensions,
          },
          nullable,
        };
      }
      case 'setOf':
        return this.value(node.of, owner, field, entry);
      case 'named':
        return {
          type: this.ofCatalog(
            typeof node.type === 'string' ? namedType(node.type, this.catalog) : { name: nameOf(node.type) },
          ),
          nullable,
        };
      case 'row':
      case 'table':
      case 'cursor':
        return { type: this.rowOf(node, implicitName(owner, field), entry), nullable };
      default:
        return { type: { kind: 'opaque', name: ['pg_catalog', node.kind] }, nullable };
    }
  }

  ofCatalog(type: TypeRef): ValueType {
    if (type.array) return { kind: 'array', of: this.ofCatalog({ ...type, array: false }), nullable: true };
    const { name } = type;
    if (isBuiltin(type, ...SCALAR_NAMES))
      return { kind: 'scalar', shape: this.scalar(name[1] as ScalarName, modifierNumbers(type)) };
    if (isBuiltin(type) && POLYMORPHIC.test(name[1])) {
      const element: ValueType = {
        kind: 'polymorphic',
        family: name[1].includes('compatible') ? 'compatible' : 'element',
      };
      return /(?<!non)array$/.test(name[1]) ? { kind: 'array', of: element, nullable: false } : element;
    }
    const info = this.catalog.types.get(showName(name));
    const relation = this.catalog.relations.get(showName(name));
    if (info?.kind === 'domain') return { kind: 'domain', name, base: this.ofCatalog(info.base) };
    if (info?.kind === 'enum') return { kind: 'enum', named: this.enumOf(name, info.labels) };
    if (relation) return { kind: 'row', named: this.relationRow(relation) };
    return {
      kind: 'opaque',
      name,
      delimiter: info?.kind === 'other' && info.delimiter !== ',' ? info.delimiter : undefined,
    };
  }

  /** Columns as the catalog has them, but for those to which a declaration gives a type. */
  refined(
    columns: readonly (ColumnDefinition & { comment?: string | undefined })[],
    nonNull: readonly boolean[],
    overrides: Columns,
    owner: Name,
    entry: Entry | undefined,
  ): FieldModel[] {
    const given = this.overriding(columns, overrides, owner, entry, 'the query');
    const fields = columns.map(
      ({ name, type, comment }, i): FieldModel =>
        given.get(name) ?? {
          name,
          key: this.keyOf(name),
          type: this.ofCatalog(type),
          nullable: !nonNull[i],
          doc: comment,
        },
    );
    return this.distinct(fields, entry && originOf(entry));
  }

  columnsOf(relation: Relation): FieldModel[] {
    const entry = this.declared.get(showName(relation.name));
    const declaration = entry?.declaration;
    if (declaration?.kind === 'rowType')
      return this.fields(declaration.columns, relation.name, entry, 'columns');
    const overrides =
      declaration && 'options' in declaration && 'columns' in declaration.options
        ? declaration.options.columns
        : undefined;
    return this.refined(
      relation.columns,
      this.facts.nonNullColumns(relation),
      overrides ?? {},
      relation.name,
      entry,
    );
  }

  private refuse(site: Site, message: string, remedy: string): void {
    this.problems.push({ code: 'bad-declaration', origin: { site }, message, remedy });
  }

  /** The fields that overrides give, each of which must be a column of that SQL type. */
  private overriding(
    columns: readonly ColumnDefinition[],
    overrides: Columns,
    owner: Name,
    entry: Entry | undefined,
    what: string,
  ): Map<string, FieldModel> {
    const names = columns.map(({ name }) => name);
    const given = new Map(
      this.fields(overrides, owner, entry, 'columns').map((field) => [field.name, field]),
    );
    for (const [name, { site }] of Object.entries(overrides)) {
      const [actual, field] = [columns.find((column) => column.name === name)?.type, given.get(name)];
      if (!actual)
        this.refuse(
          site,
          `${what} has no column "${name}"`,
          suggest(name, names) ?? `Its columns are: ${names.join(', ')}.`,
        );
      else if (field && sqlTypeOf(field.type) !== typeKey(actual))
        this.refuse(
          site,
          `column "${name}" is ${typeKey(actual)}, not ${sqlTypeOf(field.type)}`,
          what === 'the query' ? 'Give it that type, or cast it in the query.' : 'Give it that type.',
        );
    }
    return given;
  }

  private scalar(name: ScalarName, [first, second]: readonly number[]): ScalarShape {
    const { int8, timestamptz, timestamp } = this.settings.types;
    if (name === 'numeric') return { kind: 'scalar', name, precision: first, scale: second };
    if (name === 'varchar' || name === 'bpchar') return { kind: 'scalar', name, length: first };
    const chosen: Partial<Record<ScalarName, ScalarShape['as']>> = {
      ...(int8 !== 'bigint' && { int8 }),
      ...(timestamptz !== 'Date' && { timestamptz }),
      ...(timestamp !== 'string' && { timestamp }),
    };
    return { kind: 'scalar', name, as: chosen[name] };
  }

  private names(
    name: Name,
    suffixes: readonly string[],
  ): { base: string; constName: string; doc: string | undefined } {
    const entry = this.declared.get(showName(name));
    const base = entry
      ? pascalCase(entry.exportName)
      : claimName(this.typeNames, pascalCase(...(name[0] === 'public' ? [name[1]] : name)), suffixes);
    return { base, constName: claimName(this.constNames, lowerFirst(base)), doc: entry?.doc };
  }

  private once<T extends NamedEnum | NamedRow>(name: Name, build: () => T): T {
    const named = (this.named.get(showName(name)) as T | undefined) ?? build();
    this.named.set(showName(name), named);
    return named;
  }

  private enumOf(name: Name, labels: readonly string[]): NamedEnum {
    return this.once(name, () => {
      const { base, ...rest } = this.names(name, ['']);
      return { kind: 'enum', name, typeName: base, labels, ...rest };
    });
  }

  private row(name: Name, columns: () => FieldModel[]): NamedRow {
    return this.once(name, () => {
      const declaration = this.declared.get(showName(name))?.declaration;
      const { base, ...rest } = this.names(name, ['', 'Row']);
      // A view's own name is for the row that is read from it.
      const inputName =
        declaration && declaration.kind !== 'rowType' ? claimName(this.typeNames, `${base}Input`) : base;
      return {
        kind: 'row',
        name,
        typeName: `${base}Row`,
        inputName,
        columns: columns(),
        keys: declaration?.kind === 'rowType' ? keysOf(declaration) : [],
        ...rest,
      };
    });
  }

  private relationRow(relation: Relation): NamedRow {
    return this.row(relation.name, () => this.columnsOf(relation));
  }

  /** Rows with the same overrides share a type. One in which anything may be null is named for that, and any other for its first use. */
  private variant(named: NamedRow, overrides: Columns, use: Name, entry: Entry | undefined): NamedRow {
    const stored = this.catalog.relations.get(showName(named.name))?.columns ?? [];
    const given = this.overriding(stored, overrides, use, entry, showName(named.name));
    const columns = named.columns.map((column) => ({
      ...column,
      ...given.get(column.name),
      key: column.key,
      doc: column.doc,
    }));
    const key = JSON.stringify([named.name, columns]);
    const known = this.named.get(key);
    if (known) return known as NamedRow;
    const words = columns.every(({ nullable }) => nullable) ? ['nullable', named.inputName] : [use[1]];
    const base = claimName(this.typeNames, pascalCase(...words), ['', 'Row']);
    const constName = claimName(this.constNames, lowerFirst(base));
    const variant = { ...named, columns, inputName: base, typeName: `${base}Row`, constName };
    this.named.set(key, variant);
    return variant;
  }

  private rowOf(
    { of, overrides = {} }: { of: RowName | Columns; overrides?: Columns },
    implicit: Name,
    entry: Entry | undefined,
  ): ValueType {
    if (!isRowName(of))
      return { kind: 'row', named: this.row(implicit, () => this.fields(of, implicit, entry, 'args')) };
    const type = this.ofCatalog({ name: nameOf(of) });
    return type.kind === 'row' && Object.keys(overrides).length > 0
      ? { kind: 'row', named: this.variant(type.named, overrides, implicit, entry) }
      : type;
  }
}

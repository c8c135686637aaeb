import type { ResultColumn } from '../database/connection.js';
import type { Catalog, Relation } from '../objects/catalog.js';
import { isOutput, routinesIn, type RoutineDefinition } from '../objects/routine/definition.js';
import { triggersIn, type TriggerDefinition } from '../objects/trigger/definition.js';
import { showName, type Name } from '../sql/names.js';
import { isBuiltin, typeSql, type TypeRef } from '../sql/types.js';
import { groupBy } from '../support/collections.js';
import type { Field, Variable } from './scope.js';

/** What built-in set-returning functions and VALUES call their columns. */
const BUILT_IN_COLUMNS = ['key', 'value', 'ordinality', 'column1', 'column2', 'column3'];

/** The catalog, arranged for the questions that checks ask of it. */
export class Schema {
  private readonly relationsByName: ReadonlyMap<string, readonly Relation[]>;
  private readonly routinesByName: ReadonlyMap<string, readonly RoutineDefinition[]>;
  private readonly triggersByFunction: ReadonlyMap<string, readonly TriggerDefinition[]>;
  private readonly domains: ReadonlySet<string>;
  private readonly anyColumn: ReadonlySet<string>;

  constructor(readonly catalog: Catalog) {
    const routines = routinesIn(catalog);
    const columns = [...catalog.relations.values()].flatMap((relation) => relation.columns);
    const outputs = routines.flatMap(({ parameters }) => parameters.filter(isOutput));
    this.relationsByName = groupBy(catalog.relations.values(), ({ name }) => name[1]);
    this.routinesByName = groupBy(routines, ({ name }) => name[1]);
    this.triggersByFunction = groupBy(triggersIn(catalog), (trigger) => showName(trigger.function));
    this.domains = new Set(
      [...catalog.types.values()].flatMap(({ kind, name }) => (kind === 'domain' ? name[1] : [])),
    );
    this.anyColumn = new Set([...BUILT_IN_COLUMNS, ...[...columns, ...outputs].map(({ name }) => name)]);
  }

  /** Those that a name, qualified or not, may mean. */
  relations(name: string, schema?: string): readonly Relation[] {
    return (this.relationsByName.get(name) ?? []).filter(
      (relation) => (schema ?? relation.name[0]) === relation.name[0],
    );
  }

  routines(parts: readonly string[]): readonly RoutineDefinition[] {
    const [name = '', schema] = parts.toReversed();
    return (this.routinesByName.get(name) ?? []).filter(
      (routine) => (schema ?? routine.name[0]) === routine.name[0],
    );
  }

  /** The triggers that run a function. */
  triggersOf(routine: Name): readonly TriggerDefinition[] {
    return this.triggersByFunction.get(showName(routine)) ?? [];
  }

  isColumnSomewhere(name: string): boolean {
    return this.anyColumn.has(name);
  }

  /** Through any domains, as the server reports a result's type. */
  baseOf(type: TypeRef): TypeRef {
    const info = type.array ? undefined : this.catalog.types.get(showName(type.name));
    return info?.kind === 'domain' ? this.baseOf(info.base) : type;
  }

  isDomainName(name: string): boolean {
    return this.domains.has(name);
  }

  isRow(type: TypeRef): boolean {
    return this.relationOf(type) !== undefined || isBuiltin(type, 'record');
  }

  isPseudo(type: TypeRef): boolean {
    return this.catalog.types.get(showName(type.name))?.kind === 'pseudo';
  }

  relationOf(type: TypeRef): Relation | undefined {
    const base = this.baseOf(type);
    return base.array ? undefined : this.catalog.relations.get(showName(base.name));
  }

  typeOf({ typeOid, typeModifier }: ResultColumn): TypeRef | undefined {
    const type = this.catalog.typeByOid.get(typeOid);
    if (!type || typeModifier < 4) return type;
    const packed = typeModifier - 4;
    if (isBuiltin(type, 'varchar', 'bpchar')) return { ...type, modifier: `(${packed})` };
    // The scale is an 11-bit signed number.
    return isBuiltin(type, 'numeric')
      ? { ...type, modifier: `(${packed >> 16},${((packed & 0x7ff) ^ 1024) - 1024})` }
      : type;
  }

  fieldsOf(columns: readonly ResultColumn[]): Field[] {
    return columns.map((column) => {
      const type = this.typeOf(column);
      return { name: column.name, type: type && !this.isPseudo(type) ? type : undefined };
    });
  }

  variable(name: string, type: TypeRef | undefined): Variable {
    if (!type || this.isPseudo(type))
      return { name, isRecord: type !== undefined && isBuiltin(type, 'record') };
    // The system's own row types are not in the catalog, so their fields are unknown.
    if (type.name[1].startsWith('pg_') && isBuiltin(type) && type.name[1] !== 'pg_lsn') return { name };
    return { name, type: typeSql(type), fields: this.relationOf(type)?.columns };
  }
}

import { suggest } from '../../diagnostics/words.js';
import { isRowName, type Columns, type RowName, type Type } from '../../dsl/model.js';
import { Refusal, type Origin, type Problem } from '../../dsl/origin.js';
import { derivedName, parseName, showName, spellName, splitName, type Name } from '../../sql/names.js';
import { builtin, isBuiltin, SPELLINGS, type TypeRef } from '../../sql/types.js';
import type { Catalog } from '../catalog.js';
import { nameOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Declaration, Definition, Entry } from '../model.js';
import type { ColumnDefinition } from './definition.js';

/** The name of the row type that stands for inline columns. */
export const implicitName = ([schema, owner]: Name, field: string): Name => [
  schema,
  derivedName(owner, field.replace(/^\$/, 'arg')),
];

const ALIASES: ReadonlyMap<string, string> = new Map(
  [...SPELLINGS].map(([name, spelling]) => [spelling, name]),
);

/** What `t.named('...')` means: a built-in type if there is one of that name, as in SQL. */
export function namedType(text: string, catalog: Catalog): TypeRef {
  const [, name = text, modifier] = /^(.+?)(\([\w\s,-]+\))$/s.exec(text) ?? [];
  const [first = '', second] = splitName(name) ?? [];
  const system = builtin(ALIASES.get(first) ?? first);
  return {
    name: second === undefined && catalog.types.has(showName(system.name)) ? system.name : parseName(name),
    modifier,
  };
}

/** An array of a polymorphic type has a name of its own. */
function arrayOf(element: TypeRef): TypeRef {
  if (isBuiltin(element, 'anyelement')) return builtin('anyarray');
  return isBuiltin(element, 'anycompatible') ? builtin('anycompatiblearray') : { ...element, array: true };
}

function unknownType(
  name: Name,
  what: string,
  existing: Iterable<{ readonly name: Name }>,
  origin: Origin,
  { declaredTypes }: LowerContext,
): Refusal {
  const known = [...Array.from(existing, (each) => each.name), ...Array.from(declaredTypes.values(), nameOf)];
  const elsewhere = known.find(([schema, other]) => other === name[1] && schema !== 'pg_catalog');
  const spelt = known.map((each) => (each[0] === 'pg_catalog' ? each[1] : spellName(each)));
  return new Refusal({
    code: 'unknown-type',
    origin,
    message: `there is no ${what} ${showName(name)}`,
    remedy:
      (elsewhere ? `Did you mean "${spellName(elsewhere)}"?` : suggest(spellName(name), spelt)) ??
      'Declare and export it, or create it in a migration: `routines new`.',
  });
}

export function rowName(source: RowName, origin: Origin, context: LowerContext): Name {
  if (typeof source !== 'string') context.require(source, origin);
  const name = nameOf(source);
  const declared = context.declaredTypes.get(showName(name));
  if (declared) context.require(declared, origin);
  if (
    declared
      ? declared.kind !== 'enumType' && declared.kind !== 'domain'
      : context.catalog.relations.has(showName(name))
  )
    return name;
  if (!declared && !context.catalog.types.has(showName(name)))
    throw unknownType(name, 'table, view or row type', context.catalog.relations.values(), origin, context);
  throw new Refusal({
    code: 'unknown-type',
    origin,
    message: `${showName(name)} has no columns`,
    remedy: 'Use t.named() for it.',
  });
}

/** Resolves the types of one declaration. It collects the row types that inline columns need, and every unknown name. */
export class TypeResolver {
  private readonly implicit: Lowered[] = [];
  private readonly problems: Problem[] = [];

  constructor(
    private readonly entry: Entry,
    private readonly context: LowerContext,
  ) {}

  /** For `t.table()` and `t.setOf()`: the type of one element. */
  resolve(type: Type, owner: Name, field: string): TypeRef {
    try {
      return this.lookUp(type, owner, field);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.problems.push(...error.problems);
      return builtin('text');
    }
  }

  columns(columns: Columns, owner: Name): ColumnDefinition[] {
    return Object.entries(columns).map(([name, type]) => ({ name, type: this.resolve(type, owner, name) }));
  }

  rowType(name: Name, columns: Columns, role: Lowered['role']): Lowered {
    const { entry } = this;
    const definition: Definition = {
      kind: 'rowType',
      name,
      columns: this.columns(columns, name),
      comment: role === 'main' ? entry.doc : undefined,
    };
    const requiredColumns = Object.keys(columns).filter((column) => !columns[column]?.isNullable);
    return {
      definition,
      entry,
      role,
      sources: [],
      isChecked: false,
      requiredColumns,
      isNamedByUs: role !== 'main',
    };
  }

  /** Returns the row types for inline columns. Throws if any type was unknown. */
  finish(): Lowered[] {
    if (this.problems.length > 0) throw new Refusal(...this.problems);
    return this.implicit;
  }

  private lookUp({ node, site }: Type, owner: Name, field: string): TypeRef {
    switch (node.kind) {
      case 'scalar':
        return {
          ...builtin(node.name),
          modifier: node.modifiers.length > 0 ? `(${node.modifiers.join(',')})` : undefined,
        };
      case 'array':
        return arrayOf(this.lookUp(node.of, owner, field));
      case 'setOf':
        return this.lookUp(node.of, owner, field);
      case 'named':
        return this.named(node.type, { site });
      case 'inferred':
        return builtin('record');
      case 'trigger':
        return builtin('trigger');
      default: {
        if (isRowName(node.of)) return { name: rowName(node.of, { site }, this.context) };
        const name = implicitName(owner, field);
        this.implicit.push(this.rowType(name, node.of, 'derived'));
        return { name };
      }
    }
  }

  private named(source: Declaration | string, origin: Origin): TypeRef {
    const { context } = this;
    const type = typeof source === 'string' ? namedType(source, context.catalog) : { name: nameOf(source) };
    const declared = typeof source === 'string' ? context.declaredTypes.get(showName(type.name)) : source;
    if (declared) context.require(declared, origin);
    else if (!context.catalog.types.has(showName(type.name)))
      throw unknownType(type.name, 'type', context.catalog.types.values(), origin, context);
    return type;
  }
}

import { isRowName, type Columns, type Type } from '../dsl/model.js';
import type { Catalog } from '../objects/catalog.js';
import { nameOf } from '../objects/lowering.js';
import type { RoutineDefinition } from '../objects/routine/definition.js';
import { showName } from '../sql/names.js';
import { builtin } from '../sql/types.js';
import { proofFor, type Arguments, type Proved } from './nullability.js';

/** Wrappers refuse null for these, so a result may rely on it. */
function promised(columns: Columns): Proved[] {
  return Object.entries(columns).map(([name, { isNullable, defaultTo, node }]) => {
    const mayBeNull = isNullable || (defaultTo !== undefined && typeof defaultTo.value === 'object');
    return {
      name,
      proof: mayBeNull ? undefined : node.kind === 'scalar' ? proofFor(builtin(node.name)) : 'odd',
    };
  });
}

export function argumentsOf(routine: RoutineDefinition, args: Columns, catalog: Catalog): Arguments {
  const rowsOf = ({ node }: Type): Proved[] | undefined => {
    if (node.kind !== 'table') return undefined;
    if (!isRowName(node.of)) return promised(node.of);
    if (typeof node.of !== 'string' && 'columns' in node.of) return promised(node.of.columns);
    return catalog.relations
      .get(showName(nameOf(node.of)))
      ?.columns.map(({ name, notNull, type }) => ({ name, proof: notNull ? proofFor(type) : undefined }));
  };
  const tables = Object.entries(args).flatMap(([name, type]) => {
    const rows = rowsOf(type);
    return rows ? [[name, rows] as const] : [];
  });
  return { routine: routine.name[1], values: promised(args), tables: new Map(tables) };
}

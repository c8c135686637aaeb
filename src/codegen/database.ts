import { propertyName } from '../support/literals.js';
import type { TableColumn, TableModel, ValueType } from './model.js';
import { claimName, pascalCase } from './naming.js';
import { interfaceOf } from './printer.js';
import type { TypeWriter } from './typescript.js';

/** `database.ts`: every table and view, for Kysely. */

function holdsRows(type: ValueType): boolean {
  return (
    type.kind === 'row' ||
    (type.kind === 'array' && holdsRows(type.of)) ||
    (type.kind === 'domain' && holdsRows(type.base))
  );
}

function columnType(column: TableColumn, writer: TypeWriter, use: (helper: string) => string): string {
  const { insert, isUpdatable, nullable, type } = column;
  const read = writer.value(column, 'out');
  // Kysely would take `unknown` for a column that may be left out.
  const written =
    read === 'unknown' && !nullable
      ? `${writer.global('NonNullable')}<unknown>`
      : writer.value(column, holdsRows(type) ? 'in' : 'out');
  if (insert === 'never' && !isUpdatable) return `${use('GeneratedAlways')}<${read}>`;
  if (insert !== 'never' && isUpdatable && written === read)
    return insert === 'required' || nullable ? read : `${use('Generated')}<${read}>`;
  const inserted = insert === 'never' ? 'never' : insert === 'optional' ? `${written} | undefined` : written;
  return `${use('ColumnType')}<${read}, ${inserted}, ${isUpdatable ? written : 'never'}>`;
}

/** Kysely splits a table's name at its dots, and at ` as `. */
const isNameable = ({ name }: TableModel): boolean => !name.some((part) => /\.| as |^\s|\s$/.test(part));

export function databaseStatements(
  tables: readonly TableModel[],
  writer: TypeWriter,
): { statements: string[]; helpers: string[] } {
  const helpers = new Set<string>();
  const use = (helper: string): string => (helpers.add(helper), helper);
  const taken = new Set<string>();
  const named = tables.filter(isNameable).map((table) => {
    const parts = table.name[0] === 'public' ? [table.name[1]] : table.name;
    return { ...table, key: parts.join('.'), type: claimName(taken, pascalCase(...parts, 'table')) };
  });
  const statements = [
    interfaceOf(
      'Database',
      named.map(({ key, type }) => ({ name: propertyName(key), type, isOptional: false, doc: undefined })),
      'The tables and views, for `Kysely<Database>`.',
    ),
    ...named.map(({ type, columns, doc }) =>
      interfaceOf(
        type,
        columns.map((column) => writer.property(column, columnType(column, writer, use))),
        doc,
      ),
    ),
  ];
  return { statements, helpers: [...helpers].sort() };
}

import { sortBy } from '../support/collections.js';
import { stringLiteral } from '../support/literals.js';
import type { Model, NamedEnum, NamedRow, TableModel } from './model.js';
import { aliasOf, interfaceOf } from './printer.js';
import type { TypeWriter } from './typescript.js';

/** `types.ts`: enums, row types, and what can be read from and written to each declared view. */

function namedStatements(
  named: NamedEnum | NamedRow,
  viewRows: ReadonlySet<string>,
  writer: TypeWriter,
): string[] {
  if (named.kind === 'enum')
    return [aliasOf(named.typeName, named.labels.map(stringLiteral).join(' | ') || 'never', named.doc)];
  const { inputName, typeName, columns, doc } = named;
  const input = interfaceOf(
    inputName,
    columns.map((column) => writer.field(column, 'in')),
    doc,
  );
  if (viewRows.has(typeName)) return [input];
  return [
    input,
    interfaceOf(
      typeName,
      columns.map((column) => writer.field(column, 'out')),
      `A ${inputName} as it comes from the database.`,
    ),
  ];
}

function viewStatements({ typeName = '', columns, doc, writes }: TableModel, writer: TypeWriter): string[] {
  const inserted = columns.map((column) =>
    column.insert === 'never'
      ? { ...writer.property(column, 'never'), isOptional: true }
      : writer.property(column, writer.value(column, 'in'), column.insert === 'optional'),
  );
  const updated = columns.map((column) =>
    column.isUpdatable
      ? writer.property(column, writer.value(column, 'in'), true)
      : { ...writer.property(column, 'never'), isOptional: true },
  );
  return [
    interfaceOf(
      typeName,
      columns.map((column) => writer.field(column, 'out')),
      doc,
    ),
    aliasOf(`${typeName}Row`, typeName),
    writes.includes('insert')
      ? interfaceOf(`${typeName}Insert`, inserted)
      : aliasOf(`${typeName}Insert`, 'never', 'The view takes no inserts.'),
    writes.includes('update')
      ? interfaceOf(`${typeName}Update`, updated)
      : aliasOf(`${typeName}Update`, 'never', 'The view takes no updates.'),
  ];
}

export function typeStatements({ types, tables }: Model, writer: TypeWriter): string[] {
  const views = tables.filter(({ typeName }) => typeName !== undefined);
  const viewRows = new Set(views.map(({ typeName = '' }) => `${typeName}Row`));
  return [
    ...sortBy(types, ({ typeName }) => typeName).flatMap((named) => namedStatements(named, viewRows, writer)),
    ...views.flatMap((view) => viewStatements(view, writer)),
  ];
}

import { stacked } from '../../sql/layout.js';
import { ident, qualified } from '../../sql/quote.js';
import { typeSql } from '../../sql/types.js';
import type { ColumnDefinition } from '../shared/definition.js';
import type { RowTypeDefinition } from './definition.js';

export { attach, key, namespace, privileged, reference } from '../shared/type-ddl.js';

function columnSql({ name, type, collation }: ColumnDefinition): string {
  return `${ident(name)} ${typeSql(type)}${collation ? ` collate ${qualified(collation)}` : ''}`;
}

export function create({ name, columns }: RowTypeDefinition): string {
  return stacked(`create type ${qualified(name)} as `, columns.map(columnSql));
}

export function alter(before: RowTypeDefinition, { name, columns }: RowTypeDefinition): string[] {
  return columns
    .slice(before.columns.length)
    .map((column) => `alter type ${qualified(name)} add attribute ${columnSql(column)}`);
}

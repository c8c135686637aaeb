import type { ColumnDefinition, EnumDefinition, RowTypeDefinition } from '../model.js';
import { ident, literal, qualified } from '../../sql/quote.js';
import { typeSql } from '../../sql/types.js';
import { parenthesised, stacked } from '../../sql/layout.js';

function columnSql({ name, type, collation }: ColumnDefinition): string {
  return `${ident(name)} ${typeSql(type)}${collation ? ` collate ${qualified(collation)}` : ''}`;
}

export function createEnum({ name, labels }: EnumDefinition): string {
  return parenthesised(`create type ${qualified(name)} as enum `, labels.map(literal));
}

/** Adds the labels that are not among `existing`, each in its place. */
export function addLabels({ name, labels }: EnumDefinition, existing: readonly string[]): string[] {
  return labels.flatMap((label, i) => {
    if (existing.includes(label)) return [];
    const previous = labels[i - 1];
    const [first] = existing;
    const place =
      previous !== undefined
        ? ` after ${literal(previous)}`
        : first !== undefined
          ? ` before ${literal(first)}`
          : '';
    return `alter type ${qualified(name)} add value if not exists ${literal(label)}${place}`;
  });
}

export function createRowType({ name, columns }: RowTypeDefinition): string {
  return stacked(`create type ${qualified(name)} as `, columns.map(columnSql));
}

export function appendColumns({ name, columns }: RowTypeDefinition, existing: number): string[] {
  return columns
    .slice(existing)
    .map((column) => `alter type ${qualified(name)} add attribute ${columnSql(column)}`);
}

import type { Grant } from '../../sql/grants.js';
import { showName, type Name } from '../../sql/names.js';
import type { TypeRef } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Relation } from '../catalog.js';

/** What every kind of object has. */
export interface BaseDefinition {
  readonly name: Name;
  readonly comment?: string | undefined;
  /** Other than the owner's. A declaration that has none leaves them as they are. */
  readonly grants?: readonly Grant[] | undefined;
}

export interface ColumnDefinition {
  readonly name: string;
  readonly type: TypeRef;
  /** Where it is not the type's own. */
  readonly collation?: Name | undefined;
}

/** Text that belongs to one column: its default, or its comment. */
export type ByColumn = readonly (readonly [column: string, text: string])[];

export const typeKeyOf = (name: Name): string => `type ${showName(name)}`;

export const viewKeyOf = (name: Name): string => `view ${showName(name)}`;

/** The columns whose text differs, each with its new text, if it has one. */
export function changedColumns(before: ByColumn = [], after: ByColumn = []): [string, string | undefined][] {
  const [old, now] = [new Map(before), new Map(after)];
  return [...new Set([...now.keys(), ...old.keys()])]
    .filter((column) => old.get(column) !== now.get(column))
    .map((column) => [column, now.get(column)]);
}

export const plainColumns = ({ columns }: Relation): ColumnDefinition[] =>
  columns.map(({ name, type, collation }) => ({ name, type, collation }));

export function byColumn({ columns }: Relation, part: 'default' | 'comment'): ByColumn {
  return columns.flatMap((column) =>
    column[part] === undefined ? [] : [[column.name, column[part]] as const],
  );
}

export const startsWith = (
  longer: readonly ColumnDefinition[],
  shorter: readonly ColumnDefinition[],
): boolean => equal(longer.slice(0, shorter.length), shorter);

/** The entries for the columns that there are, in their order. */
export const onColumns = (columns: readonly ColumnDefinition[], entries: ByColumn = []): ByColumn =>
  columns.flatMap((column) => entries.filter(([name]) => name === column.name));

import { derivedName, type Name } from '../../sql/names.js';
import type { BaseDefinition, ByColumn, ColumnDefinition } from '../shared/definition.js';

export interface Index {
  readonly isUnique: boolean;
  readonly columns: readonly string[];
}

export interface MaterializedViewDefinition extends BaseDefinition {
  readonly kind: 'materializedView';
  readonly query: string;
  /** Known only to the catalog. */
  readonly columns: readonly ColumnDefinition[];
  /** Those that a declaration made, in the order of their names. */
  readonly indexes: readonly Index[];
  readonly columnComments?: ByColumn | undefined;
  /** Statements that recreate its hand-written indexes. */
  readonly extras?: readonly string[] | undefined;
}

/** PostgreSQL's own names end otherwise, which is how a declared index is told from a hand-written one. */
export const indexName = ([, view]: Name, { isUnique, columns }: Index): string =>
  derivedName(view, ...columns, isUnique ? 'unique' : 'index');

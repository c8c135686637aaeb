import type { BaseDefinition, ByColumn, ColumnDefinition } from '../shared/definition.js';

export interface RowTypeDefinition extends BaseDefinition {
  readonly kind: 'rowType';
  readonly columns: readonly ColumnDefinition[];
  readonly columnComments?: ByColumn | undefined;
}

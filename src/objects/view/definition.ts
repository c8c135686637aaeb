import type { BaseDefinition, ByColumn, ColumnDefinition } from '../shared/definition.js';

export interface ViewDefinition extends BaseDefinition {
  readonly kind: 'view';
  readonly query: string;
  /** Known only to the catalog. */
  readonly columns: readonly ColumnDefinition[];
  readonly securityInvoker: boolean;
  readonly securityBarrier: boolean;
  readonly checkOption?: 'local' | 'cascaded' | undefined;
  readonly defaults?: ByColumn | undefined;
  readonly columnComments?: ByColumn | undefined;
  /** Statements that recreate the rules and the hand-written triggers on the view. */
  readonly extras?: readonly string[] | undefined;
}

import { declare } from '../../dsl/declare.js';
import type { Builder, Columns, Declared, Sql } from '../../dsl/model.js';
import { all, either, isRecord, listOf, object, type Mistake } from '../../dsl/rules.js';
import type { GeneratedNames } from '../kind.js';
import {
  bodyOrBuilder,
  columnTypes,
  distinct,
  identifier,
  isString,
  notEmpty,
  roles,
} from '../shared/rules.js';

export interface MaterializedViewOptions {
  readonly query: Sql | Builder;
  /** One key, or several. Refreshing concurrently needs one. */
  readonly unique?: readonly string[] | readonly (readonly string[])[];
  /** The columns of each further index. */
  readonly indexes?: readonly (readonly string[])[];
  /** Roles that may read. */
  readonly grants?: readonly string[] | { readonly select?: readonly string[] };
  /** Types for some of the columns, which are nullable otherwise: `{ total: t.numeric() }`. */
  readonly columns?: Columns;
}

export type MaterializedViewDeclaration = Declared<'materializedView', MaterializedViewOptions>;

/**
 * A materialized view. Its migration fills it, and its wrapper has `refresh()`.
 *
 * @example
 * export const totals = materializedView('totals', { query: sql`select customer_id, sum(amount) from bill group by 1`, unique: ['customer_id'] });
 */
export function materializedView(
  name: string,
  options: MaterializedViewOptions,
): MaterializedViewDeclaration {
  return declare(materializedView, { kind: 'materializedView', name, options });
}

const COLUMN_LIST = all(listOf(identifier), notEmpty, distinct);

const OPTIONS = object(
  {
    query: bodyOrBuilder,
    unique: either((value) => Array.isArray(value) && isString(value[0]), COLUMN_LIST, listOf(COLUMN_LIST)),
    indexes: listOf(COLUMN_LIST),
    grants: either(isRecord, object({ select: roles }), roles),
    columns: columnTypes,
  },
  ['query'],
);

export const validate = ({ options }: MaterializedViewDeclaration): Mistake[] => OPTIONS(options, []);

export const generatedNames = (): GeneratedNames => ({
  hasWrapper: true,
  typeSuffixes: ['', 'Row', 'Insert', 'Update'],
});

import type { TypeRef } from '../sql/types.js';
import type { Lowered } from './lowering.js';
import type { Definition } from './model.js';
import type { Parameter } from './routine/definition.js';
import type { ColumnDefinition } from './shared/definition.js';

export interface ColumnDescription {
  readonly name: string;
  readonly type: string;
  /** Absent where nothing is declared. */
  readonly nullable?: boolean | undefined;
  /** The columns of a row, or of a table argument. */
  readonly columns?: readonly ColumnDescription[] | undefined;
}

export interface ParameterDescription extends ColumnDescription {
  readonly mode: Parameter['mode'];
  readonly default?: string | undefined;
}

/**
 * One routine, view, type, trigger or policy.
 *
 * @example
 * const [{ parameters }] = await describe({ name: 'billing.price_bills' });
 */
export interface Description {
  /** Such as `function billing.price_bills(billing.bill_request[], numeric)`. */
  readonly object: string;
  readonly kind: Definition['kind'];
  readonly name: string;
  /** The export that declares it; absent for what a hand-written migration made. */
  readonly export?: string | undefined;
  readonly comment?: string | undefined;
  readonly parameters?: readonly ParameterDescription[] | undefined;
  readonly returns?: string | undefined;
  /** Those of a result, a view or a row type. */
  readonly columns?: readonly ColumnDescription[] | undefined;
  readonly labels?: readonly string[] | undefined;
  /** Options and rules, such as `stable` for a routine or `for select` for a policy. */
  readonly attributes?: readonly string[] | undefined;
  /** The SQLSTATEs that a routine declares, by name. */
  readonly errors?: Readonly<Record<string, string>> | undefined;
  readonly grants: readonly string[];
  /** Objects and tables. For a body, they are the ones whose names it holds. */
  readonly uses: readonly string[];
  readonly usedBy: readonly string[];
}

export type Details = Pick<
  Description,
  'parameters' | 'returns' | 'columns' | 'labels' | 'attributes' | 'errors'
>;

export interface DescribeContext {
  /** Absent for what a hand-written migration made. */
  readonly lowered: Lowered | undefined;
  readonly column: (column: ColumnDefinition, nullable: boolean | undefined) => ColumnDescription;
  readonly columnsOf: (type: TypeRef) => ColumnDescription[] | undefined;
}

/** Two versions of PostgreSQL print one expression in two ways. So the shadow prints both sides of a comparison. */
export interface Reprinter {
  query(text: string): Promise<string>;
  /** `from` gives it any relations that it reads. */
  expression(text: string | undefined, from?: string): Promise<string | undefined>;
  /** Runs `sql`, and returns what the query `printing` then gives. */
  statement(sql: string, printing: string): Promise<string>;
}

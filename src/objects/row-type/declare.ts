import { suggest } from '../../diagnostics/words.js';
import { declare } from '../../dsl/declare.js';
import type { Columns, RowTypeDeclaration, RowTypeOptions } from '../../dsl/model.js';
import { all, either, listOf, must, object, type Mistake, type Rule } from '../../dsl/rules.js';
import type { GeneratedNames } from '../kind.js';
import { columnTypes, isString, notEmpty } from '../shared/rules.js';

/**
 * A composite type: the rows of a table argument or a result.
 *
 * @example
 * export const billRequest = rowType('billing.bill_request', { customer_id: t.int4() }, { primaryKey: ['customer_id'] });
 */
export function rowType<C extends Columns>(
  name: string,
  columns: C,
  options: RowTypeOptions<keyof C & string> = {},
): RowTypeDeclaration<C> {
  return declare(rowType, { kind: 'rowType', name, columns, options });
}

export function validate(declaration: RowTypeDeclaration): Mistake[] {
  const found = columnTypes(declaration.columns, ['columns']);
  if (found.length > 0) return found;
  const names = Object.keys(declaration.columns);
  const column: Rule = (value, path) =>
    must(
      'one of the columns',
      () => names.includes(value as string),
      suggest(String(value), names),
    )(value, path);
  const notNull = must(
    'a column that is not nullable',
    (value) => declaration.columns[value as string]?.isNullable === false,
  );
  const key = all(listOf(column), notEmpty);
  const isSeveral = (value: unknown): boolean => Array.isArray(value) && !isString(value[0]);
  return object({ primaryKey: all(key, listOf(notNull)), unique: either(isSeveral, listOf(key), key) })(
    declaration.options,
    [],
  );
}

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: ['', 'Row'] });

import { declare } from '../../dsl/declare.js';
import type { EnumDeclaration } from '../../dsl/model.js';
import { all, isText, listOf, must, type Mistake } from '../../dsl/rules.js';
import { MAX_NAME_BYTES } from '../../sql/names.js';
import type { GeneratedNames } from '../kind.js';
import { distinct, fitsName } from '../shared/rules.js';

/**
 * An enum.
 *
 * @example
 * export const billStatus = enumType('billing.bill_status', ['open', 'paid']);
 */
export function enumType<const Label extends string>(
  name: string,
  labels: readonly Label[],
): EnumDeclaration<Label> {
  return declare(enumType, { kind: 'enumType', name, labels });
}

const label = must(
  `a string of at most ${MAX_NAME_BYTES} bytes`,
  (value) => isText(value) && fitsName(value),
);

export const validate = ({ labels }: EnumDeclaration): Mistake[] =>
  all(listOf(label), distinct)(labels, ['labels']);

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: [''] });

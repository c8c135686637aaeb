import { declare } from '../../dsl/declare.js';
import type { DomainDeclaration, DomainOptions, Type } from '../../dsl/model.js';
import { boolean, either, isRecord, object, recordOf, type Mistake } from '../../dsl/rules.js';
import type { GeneratedNames } from '../kind.js';
import { fragment, identifier, typeIn } from '../shared/rules.js';

/**
 * A domain: a type with conditions on its values. Use it with `t.named()`.
 *
 * @example
 * export const amount = domain('amount', t.numeric(12, 2), { check: sql`value >= 0`, default: '0' });
 */
export function domain<Value>(
  name: string,
  base: Type<Value>,
  options: DomainOptions<Value> = {},
): DomainDeclaration<Value> {
  return declare(domain, { kind: 'domain', name, base, options });
}

const OPTIONS = object({
  check: either(isRecord, recordOf(fragment, identifier), fragment),
  default: () => [],
  notNull: boolean,
});

export const validate = ({ base, options }: DomainDeclaration): Mistake[] => [
  ...typeIn('column')(base, ['base']),
  ...OPTIONS(options, []),
];

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: [] });

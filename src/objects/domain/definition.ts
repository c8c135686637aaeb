import { derivedName, type Name } from '../../sql/names.js';
import type { TypeRef } from '../../sql/types.js';
import type { BaseDefinition } from '../shared/definition.js';

export interface DomainDefinition extends BaseDefinition {
  readonly kind: 'domain';
  readonly base: TypeRef;
  /** Where it is not the base type's own. */
  readonly collation?: Name | undefined;
  readonly notNull: boolean;
  readonly default?: string | undefined;
  /** In the order of their names, in which PostgreSQL tests them. */
  readonly checks: readonly (readonly [name: string, condition: string])[];
}

/** What PostgreSQL would call a domain's only check. */
export const usualCheckName = ([, name]: Name): string => derivedName(name, 'check');

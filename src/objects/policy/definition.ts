import type { Name } from '../../sql/names.js';
import type { BaseDefinition } from '../shared/definition.js';

export interface PolicyDefinition extends BaseDefinition {
  readonly kind: 'policy';
  /** `name` has this table's schema. */
  readonly on: Name;
  readonly command: 'all' | 'select' | 'insert' | 'update' | 'delete';
  readonly isRestrictive: boolean;
  /** Sorted. `public` stands for everyone. */
  readonly roles: readonly string[];
  readonly using?: string | undefined;
  readonly withCheck?: string | undefined;
  /** Whether its table has row security on. */
  readonly rowSecurity?: boolean | undefined;
}

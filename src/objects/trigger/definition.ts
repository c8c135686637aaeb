import type { TriggerEvent } from '../../sql/events.js';
import type { Name } from '../../sql/names.js';
import type { Catalog } from '../catalog.js';
import type { BaseDefinition } from '../shared/definition.js';

export interface TriggerDefinition extends BaseDefinition {
  readonly kind: 'trigger';
  /** `name` has this relation's schema. */
  readonly on: Name;
  readonly timing: 'before' | 'after' | 'instead of';
  readonly events: readonly TriggerEvent[];
  readonly updateOf: readonly string[];
  readonly forEach: 'row' | 'statement';
  readonly when?: string | undefined;
  readonly function: Name;
  readonly args: readonly string[];
  readonly constraint?: 'not deferrable' | 'initially immediate' | 'initially deferred' | undefined;
  readonly newTable?: string | undefined;
  readonly oldTable?: string | undefined;
  /** Absent while it fires as usual. Only a declaration has `enable`. */
  readonly state?: 'enable' | 'disable' | 'enable replica' | 'enable always' | undefined;
}

export function triggersIn({ objects }: Catalog): TriggerDefinition[] {
  return Array.from(objects.values(), ({ definition }) => definition).filter(
    (each) => each.kind === 'trigger',
  );
}

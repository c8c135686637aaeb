import type { BaseDefinition } from '../shared/definition.js';

export interface EnumDefinition extends BaseDefinition {
  readonly kind: 'enum';
  readonly labels: readonly string[];
}

import { Code } from '../../support/literals.js';
import { spellName } from '../../sql/names.js';
import type { CatalogObject } from '../catalog.js';
import { declaring, nullableType, type PullSource } from '../shared/dsl-source.js';
import type { RowTypeDefinition } from './definition.js';

export const file = (): string => 'types';

export const qualifiers = (): string[] => [];

export function declaration({ definition }: CatalogObject<RowTypeDefinition>, source: PullSource): string {
  const columns = definition.columns.map(
    ({ name, type }) => [name, new Code(nullableType(type, source))] as const,
  );
  return declaring('rowType', spellName(definition.name), Object.fromEntries(columns));
}

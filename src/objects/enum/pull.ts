import { spellName } from '../../sql/names.js';
import type { CatalogObject } from '../catalog.js';
import { declaring } from '../shared/dsl-source.js';
import type { EnumDefinition } from './definition.js';

export const file = (): string => 'types';

export const qualifiers = (): string[] => [];

export const declaration = ({ definition }: CatalogObject<EnumDefinition>): string =>
  declaring('enumType', spellName(definition.name), definition.labels);

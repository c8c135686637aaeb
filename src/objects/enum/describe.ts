import type { Details } from '../description.js';
import type { EnumDefinition } from './definition.js';

export const details = ({ labels }: EnumDefinition): Details => ({ labels });

export const reprint = (definition: EnumDefinition): EnumDefinition => definition;

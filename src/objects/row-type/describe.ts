import type { DescribeContext, Details } from '../description.js';
import type { RowTypeDefinition } from './definition.js';

export const details = ({ name }: RowTypeDefinition, { columnsOf }: DescribeContext): Details => ({
  columns: columnsOf({ name }),
});

export const reprint = (definition: RowTypeDefinition): RowTypeDefinition => definition;

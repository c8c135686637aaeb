import { qualified } from '../../sql/quote.js';
import type { Privileged } from '../kind.js';
import { typeKeyOf, type BaseDefinition } from './definition.js';

/** What the kinds that CREATE TYPE makes have in common. */

export const namespace = 'type';

export const key = ({ name }: BaseDefinition): string => typeKeyOf(name);

export const reference = ({ name }: BaseDefinition): string => `type ${qualified(name)}`;

export const privileged = (type: BaseDefinition): Privileged => ({
  class: 'type',
  name: qualified(type.name),
  target: reference(type),
});

export const attach = (): string[] => [];

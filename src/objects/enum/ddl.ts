import { parenthesised } from '../../sql/layout.js';
import { literal, qualified } from '../../sql/quote.js';
import type { EnumDefinition } from './definition.js';

export { attach, key, namespace, privileged, reference } from '../shared/type-ddl.js';

export function create({ name, labels }: EnumDefinition): string {
  return parenthesised(`create type ${qualified(name)} as enum `, labels.map(literal));
}

/** Adds the new labels, each in its place. */
export function alter({ labels: existing }: EnumDefinition, { name, labels }: EnumDefinition): string[] {
  return labels.flatMap((label, i) => {
    if (existing.includes(label)) return [];
    const previous = labels[i - 1];
    const [first] = existing;
    const place =
      previous !== undefined
        ? ` after ${literal(previous)}`
        : first !== undefined
          ? ` before ${literal(first)}`
          : '';
    return `alter type ${qualified(name)} add value if not exists ${literal(label)}${place}`;
  });
}

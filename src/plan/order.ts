import { belongsToTable, bodyOf, rankOf } from '../objects/index.js';
import type { ManagedObject } from '../objects/model.js';
import { mentionFinder } from '../sql/mentions.js';
import { sortBy } from '../support/collections.js';

/**
 * Orders items so that each follows what it needs. Creating a routine also validates its body, so it should
 * follow what the body mentions; `isValidatable` is false if a cycle made that impossible.
 */
export function inDependencyOrder(
  items: readonly ManagedObject[],
  heedBodies: boolean,
): { ordered: ManagedObject[]; isValidatable: boolean } {
  const waiting = new Set(sortBy(items, ({ key, actual }) => `${String(rankOf(actual)).padStart(2)} ${key}`));
  const byKey = new Map(items.map((item) => [item.key, item]));
  const mentionedIn = mentionFinder(
    items.filter(({ actual }) => !belongsToTable(actual)),
    ({ actual }) => actual.name,
  );
  const needs = new Map(items.map((item) => [item, item.needs.flatMap((key) => byKey.get(key) ?? [])]));
  const mentions = new Map(
    items.map((item) => {
      const body = heedBodies ? bodyOf(item.source) : undefined;
      return [
        item,
        body ? mentionedIn(body.sql).filter((other) => other !== item && body.needs(other.actual)) : [],
      ];
    }),
  );
  const isFree =
    (edges: ReadonlyMap<ManagedObject, readonly ManagedObject[]>) =>
    (item: ManagedObject): boolean =>
      !edges.get(item)?.some((other) => waiting.has(other));

  const ordered: ManagedObject[] = [];
  let isValidatable = true;
  while (waiting.size > 0) {
    const before = waiting.size;
    for (const item of waiting) {
      if (isFree(needs)(item) && isFree(mentions)(item) && waiting.delete(item)) ordered.push(item);
    }
    if (waiting.size < before) continue;
    const [forced] = [...[...waiting].filter(isFree(needs)), ...waiting];
    if (forced && waiting.delete(forced)) ordered.push(forced);
    isValidatable = false;
  }
  // Nothing needs what belongs to a table, and they read best together.
  const isLast = ({ actual }: ManagedObject): number => Number(belongsToTable(actual));
  return { ordered: ordered.sort((a, b) => isLast(a) - isLast(b)), isValidatable };
}

export const inDropOrder = (items: readonly ManagedObject[]): ManagedObject[] =>
  inDependencyOrder(items, false).ordered.reverse();

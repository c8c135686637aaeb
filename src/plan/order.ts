import { isRoutine, type Definition } from '../objects/model.js';
import { mentionFinder } from '../sql/mentions.js';
import { sortBy } from '../support/collections.js';
import type { ManagedObject } from './state.js';

const RANK: Readonly<Record<Definition['kind'], number>> = {
  enum: 0,
  rowType: 1,
  function: 2,
  procedure: 3,
  view: 4,
  trigger: 5,
};

/**
 * Orders items so that each follows what it needs. Creating a routine also validates its body, so it should
 * follow what the body mentions; `isValidatable` is false if a cycle made that impossible.
 */
export function inDependencyOrder(
  items: readonly ManagedObject[],
  heedBodies: boolean,
): { ordered: ManagedObject[]; isValidatable: boolean } {
  const waiting = new Set(sortBy(items, ({ key, actual }) => `${RANK[actual.kind]} ${key}`));
  const byKey = new Map(items.map((item) => [item.key, item]));
  const mentionedIn = mentionFinder(
    items.filter(({ actual }) => actual.kind !== 'trigger'),
    ({ actual }) => actual.name,
  );
  const needs = new Map(items.map((item) => [item, item.needs.flatMap((key) => byKey.get(key) ?? [])]));
  const mentions = new Map(
    items.map((item) => {
      const { source } = item;
      if (!heedBodies || !isRoutine(source)) return [item, []];
      // PL/pgSQL looks up only the types of its variables before it runs.
      return [
        item,
        mentionedIn(source.verbatim ?? source.body).filter(
          (other) => other !== item && (source.language === 'sql' || !isRoutine(other.actual)),
        ),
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
  // Nothing needs a trigger, and they read best together.
  const isTrigger = ({ actual }: ManagedObject): number => Number(actual.kind === 'trigger');
  return { ordered: ordered.sort((a, b) => isTrigger(a) - isTrigger(b)), isValidatable };
}

export const inDropOrder = (items: readonly ManagedObject[]): ManagedObject[] =>
  inDependencyOrder(items, false).ordered.reverse();

import type { UnmanagedDependent } from '../objects/catalog.js';
import { dependentsIn, type State } from './state.js';
import { reach } from '../support/collections.js';

/** Our objects that cannot be dropped, because something else depends on them or on a dependent of theirs. */
export function undroppableIn({ items }: State): Set<string> {
  const held = [...items.values()].filter(({ blockers }) => blockers.length > 0);
  return reach(
    held.map(({ key }) => key),
    (key) => items.get(key)?.needs ?? [],
  );
}

export function blockersOf(key: string, state: State): UnmanagedDependent[] {
  return [...reach([key], dependentsIn(state))].flatMap((each) => state.items.get(each)?.blockers ?? []);
}

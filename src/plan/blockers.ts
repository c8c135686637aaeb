import type { Finding } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import type { UnmanagedDependent } from '../objects/catalog.js';
import type { State } from '../objects/model.js';
import { reach } from '../support/collections.js';
import { dependentsIn } from './state.js';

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

export function blocked(
  key: string,
  what: 'rebuilt' | 'dropped',
  blockers: readonly UnmanagedDependent[],
): Omit<Finding, 'location'> {
  const stored = blockers.filter(({ storesData }) => storesData);
  const names = list([...new Set(blockers.map(({ description }) => description))]);
  const steps =
    stored.length > 0
      ? key.startsWith('type')
        ? 'alter the type by hand (ALTER TYPE ... RENAME VALUE, or RENAME or DROP ATTRIBUTE), or move the data to a new type'
        : 'move that data to another type'
      : 'drop what depends on it; then generate, and recreate that in a further migration';
  const keep =
    what === 'dropped'
      ? ` To keep the object but stop managing it, put this line in the migration: -- routines:disown ${key}`
      : '';
  return {
    code: 'blocked-change',
    message: `${key} would have to be ${what}, but ${stored.length > 0 ? 'stored data depends' : 'something that we do not own depends'} on it: ${names}`,
    remedy: `Write a migration (\`routines new\`) to ${steps}.${keep}`,
  };
}

import type { Finding } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import type { UnmanagedDependent } from '../objects/catalog.js';
import type { State } from '../objects/model.js';
import { reach } from '../support/collections.js';
import { dependentsIn, stateOf } from './state.js';

/** Our objects that cannot be dropped, because something else depends on them or on a dependent of theirs. */
export function undroppableIn({ items }: State): Set<string> {
  const held = [...items.values()].filter(({ blockers }) => blockers.length > 0);
  return reach(
    held.map(({ key }) => key),
    (key) => items.get(key)?.needs ?? [],
  );
}

/** All that is not ours and stands on an object, even by way of other hand-written objects. */
export function blockersOf(key: string, state: State): UnmanagedDependent[] {
  const whole = stateOf(state.catalog, (each) => state.items.get(each)?.isCarried === false, true);
  const above = [...reach([key], dependentsIn(whole))].flatMap((each) => whole.items.get(each) ?? []);
  const carriable = above.flatMap(({ key: description, isCarried, carried = [] }) => [
    ...(isCarried ? [{ description, storesData: false, isCarriable: true }] : []),
    ...carried,
  ]);
  const fixed = above.flatMap(({ blockers }) => blockers);
  return state.carries && fixed.length > 0 ? fixed : [...carriable, ...fixed];
}

export function blocked(
  key: string,
  what: 'rebuilt' | 'dropped',
  blockers: readonly UnmanagedDependent[],
): Omit<Finding, 'location'> {
  const stored = blockers.filter(({ storesData }) => storesData);
  const names = list([...new Set(blockers.map(({ description }) => description))], Infinity);
  const canCarry = what === 'rebuilt' && blockers.every(({ carry, isCarriable }) => carry ?? isCarriable);
  const steps =
    stored.length > 0
      ? key.startsWith('type')
        ? 'alter the type by hand (ALTER TYPE ... RENAME VALUE, or RENAME or DROP ATTRIBUTE), or move the data to a new type'
        : 'move that data to another type'
      : 'drop or change what depends on it';
  const keep =
    what === 'dropped'
      ? ` To keep the object but stop managing it, put this line in the migration: -- routines:disown ${key}`
      : '';
  return {
    code: 'blocked-change',
    message: `${key} would have to be ${what}, but ${stored.length > 0 ? 'stored data depends' : 'something that we do not own depends'} on it: ${names}`,
    remedy: canCarry
      ? 'Run `routines generate --carry-dependents`, which takes that down and puts it back in the same transaction.'
      : `Write a migration (\`routines new\`) to ${steps}.${keep}`,
  };
}

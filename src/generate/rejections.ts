import type { UnmanagedDependent } from '../objects/catalog.js';
import { notesOf, type ServerFault } from '../database/connection.js';
import type { Finding } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { originOf, type Lowered } from '../objects/lowering.js';
import { offsetOfFault } from '../migrations/execute.js';
import type { Origin, Problem } from '../dsl/origin.js';

/** How to tell the user that PostgreSQL refuses one of their objects. */

/** Where in the declaration a fault in this statement points. */
export function originOfFault(lowered: Lowered, sql: string, fault: ServerFault): Origin {
  const offset = offsetOfFault(sql, fault) ?? -1;
  for (const source of lowered.sources) {
    const start = sql.lastIndexOf(source.text, offset);
    if (offset >= 0 && start >= 0 && offset <= start + source.text.length)
      return source.originAt(offset - start);
  }
  return originOf(lowered.entry);
}

const REMEDIES: Readonly<Record<string, string>> = {
  '42701': 'Give one of the two columns another name with AS, or list the columns that you need.',
  '42P07': 'Something that we do not manage has this name: choose another, or drop that in a migration.',
  '42710': 'Something that we do not manage has this name: choose another, or drop that in a migration.',
  '42723': 'A routine of another kind has this name and these arguments: drop it in a migration.',
};

export function rejected(origin: Origin, fault: ServerFault): Problem {
  return {
    code: 'rejected',
    origin,
    message: fault.message,
    notes: notesOf(fault),
    remedy: REMEDIES[fault.code] ?? 'PostgreSQL refuses this declaration. Correct it.',
  };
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

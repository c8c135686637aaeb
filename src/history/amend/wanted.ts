import { StatementFailure } from '../../migrations/execute.js';
import type { Catalog } from '../../objects/catalog.js';
import { belongsToTable } from '../../objects/index.js';
import { nameOf } from '../../objects/lowering.js';
import { isDeclaration, type Entry } from '../../objects/model.js';
import { wordsIn } from '../../sql/mentions.js';
import { showName } from '../../sql/names.js';
import { reach } from '../../support/collections.js';

/** Which declarations a hand-written statement is waiting for. */

/** A routine, a type, a relation or a schema does not exist. */
export const isMissing = ({ fault }: StatementFailure): boolean =>
  ['42883', '42704', '42P01', '3F000'].includes(fault.code);

/** Every string in a declaration, which takes in the names of all that it uses. */
function textOf(value: unknown, depth = 0): string {
  if (typeof value === 'string' || typeof value === 'function') return String(value);
  if (typeof value !== 'object' || value === null) return '';
  if (depth > 0 && isDeclaration(value)) return value.name;
  return Object.entries(value)
    .map(([key, each]) => (key === 'site' ? '' : textOf(each, depth + 1)))
    .join(' ');
}

export function namedBy(sql: string, entries: readonly Entry[]): Entry[] {
  const words = wordsIn(sql);
  return entries.filter(
    ({ declaration }) => !belongsToTable(declaration) && words.has(nameOf(declaration)[1].toLowerCase()),
  );
}

/** Those that it names and that do not exist yet, with those that they need in turn. */
export function newlyWanted(sql: string, entries: readonly Entry[], { objects }: Catalog): Entry[] {
  const present = new Set([...objects.values()].map(({ definition }) => showName(definition.name)));
  const absent = entries.filter(({ declaration }) => !present.has(showName(nameOf(declaration))));
  return [...reach(namedBy(sql, absent), ({ declaration }) => namedBy(textOf(declaration), absent))];
}

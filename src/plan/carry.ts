import { kindOf } from '../objects/index.js';
import type { ManagedObject } from '../objects/model.js';
import { digest } from '../sql/names.js';
import { doBlock, oneLine } from '../sql/quote.js';
import type { Change } from './changes.js';

/** Hand-written dependents go down and come back as the target has them, so their definitions are read as the migration runs. */

/** One of them. `fetch` is an expression for the statements that create it. */
export interface Cargo {
  readonly description: string;
  readonly fetch: string;
}

export const cargoOf = ({ key, actual }: ManagedObject): Cargo => ({
  description: key,
  fetch: kindOf(actual).ddl.fetch?.(actual) ?? 'null',
});

/** The indexes, constraints and defaults on some objects. */
export function leavesOf(
  items: readonly ManagedObject[],
): (Cargo & { readonly drop: string; readonly cost: string | null })[] {
  const leaves = items
    .flatMap(({ carried = [] }) => carried)
    .flatMap(({ description, carry }) => (carry ? { description, ...carry } : []));
  return [...new Map(leaves.map((leaf) => [leaf.description, leaf])).values()];
}

export const rebuiltBy = (changes: readonly Change[]): ManagedObject[] =>
  changes.flatMap(({ action, before }) => (action === 'rebuild' ? before : []));

const settingFor = ({ description }: Cargo): string => `'pg_routines.carried_${digest(description, 8)}'`;

export const noteCargo = (cargo: Cargo): string =>
  `-- Note how this database defines ${oneLine(cargo.description)}.\n${doBlock(`perform set_config(${settingFor(cargo)}, ${cargo.fetch}, false);`)}`;

export const restoreCargo = (cargo: Cargo): string =>
  `-- Put back ${oneLine(cargo.description)}.\n${doBlock(`execute current_setting(${settingFor(cargo)});`)}`;

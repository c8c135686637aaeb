import { Mismatch, within } from './codec.js';

const fold = (key: string): string => key.replaceAll('_', '').toLowerCase();

/** Rows may come from outside, with any keys. */
const MOST_REMEMBERED = 1000;

/**
 * A row may have more keys than its type, and may leave a nullable column out. Together these would let
 * `bestBefore` for `best_before` through, past the compiler too, and store a NULL.
 */
export function spellChecker(
  columns: readonly { readonly key: string; readonly nullable: boolean }[],
): (row: Record<string, unknown>) => void {
  const optional = new Map(columns.flatMap(({ key, nullable }) => (nullable ? [[fold(key), key]] : [])));
  const harmless = new Set(columns.map(({ key }) => key));
  return (row) => {
    for (const key in row) {
      if (harmless.has(key)) continue;
      const meant = optional.get(fold(key));
      if (meant === undefined && harmless.size < MOST_REMEMBERED) harmless.add(key);
      if (meant !== undefined && row[meant] === undefined && row[key] !== undefined)
        throw within(meant, new Mismatch(`it is left out, but the row has ${JSON.stringify(key)}`));
    }
  };
}

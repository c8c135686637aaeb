import { closest, distance } from 'fastest-levenshtein';

/** The candidate that a slip of the finger could explain. */
export function nearestTo(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  if (all.length === 0) return undefined;
  // Swapped letters and another case are the likeliest slips.
  const letters = (text: string): string => text.toLowerCase().split('').sort().join('');
  const shuffled = all.filter((candidate) => letters(candidate) === letters(word));
  const best = closest(word, shuffled.length > 0 ? shuffled : all);
  const isNear =
    distance(word.toLowerCase(), best.toLowerCase()) <= Math.min(3, Math.max(2, word.length / 3));
  return isNear ? best : undefined;
}

export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const best = nearestTo(word, candidates);
  return best === undefined ? undefined : `Did you mean "${best}"?`;
}

export function count(n: number, noun: string): string {
  return `${n} ${noun}${n === 1 ? '' : 's'}`;
}

/** `a, b and 3 more`. It never leaves out just one. */
export function list(items: readonly string[], most = 5): string {
  const shown = items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1) ?? ''}`;
}

/** Rounded down, so that 100% means all. */
export const percent = (part: number, whole: number): string =>
  `${whole === 0 ? 100 : Math.floor((1000 * part) / whole) / 10}%`;

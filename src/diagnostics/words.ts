import { closest, distance } from 'fastest-levenshtein';

/** `Did you mean "x"?` for the candidate that a slip of the finger could explain. */
export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  if (all.length === 0) return undefined;
  // Swapped letters and another case are the likeliest slips.
  const letters = (text: string): string => text.toLowerCase().split('').sort().join('');
  const shuffled = all.filter((candidate) => letters(candidate) === letters(word));
  const best = closest(word, shuffled.length > 0 ? shuffled : all);
  const isNear =
    distance(word.toLowerCase(), best.toLowerCase()) <= Math.min(3, Math.max(2, word.length / 3));
  return isNear ? `Did you mean "${best}"?` : undefined;
}

export function count(n: number, noun: string): string {
  return `${n} ${noun}${n === 1 ? '' : 's'}`;
}

/** `a, b and 3 more`. */
export function list(items: readonly string[], most = 5): string {
  const shown = items.length > most ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1) ?? ''}`;
}

/** `text` takes the place of what stands from `start` to `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** The edits may come in any order, but must not overlap. */
export function applyEdits(original: string, edits: readonly Edit[]): string {
  let edited = '';
  let from = 0;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start)) {
    edited += original.slice(from, start) + text;
    from = end;
  }
  return edited + original.slice(from);
}

/** A place in a template of `format`. `index` counts the values after the template, from 0. */
export interface Hole {
  readonly type: string;
  readonly index: number;
}

/** Text and holes. A hole that takes a width from the values has the type `*`. */
export function formatParts(template: string): (string | Hole)[] {
  let next = 0;
  const take = (position: string | undefined): number =>
    (next = position ? parseInt(position, 10) : next + 1) - 1;
  return [...template.matchAll(/[^%]+|%%|%(\d+\$)?-*(?:\d+|(\*)(\d+\$)?)?([sIL])/g)].flatMap(
    ([text, position, star, widthPosition, type]): (string | Hole)[] => {
      if (!type) return [text === '%%' ? '%' : text];
      return [...(star ? [{ type: star, index: take(widthPosition) }] : []), { type, index: take(position) }];
    },
  );
}

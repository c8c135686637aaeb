const WIDTH = 100;

/** `head(a, b)` on one line if it fits, and otherwise an item a line, so that a change makes a small diff. */
export function parenthesised(head: string, items: readonly string[]): string {
  const line = `${head}(${items.join(', ')})`;
  return line.length <= WIDTH && !line.includes('\n') ? line : stacked(head, items);
}

export function stacked(head: string, items: readonly string[]): string {
  return items.length === 0 ? `${head}()` : `${head}(\n  ${items.join(',\n  ')}\n)`;
}

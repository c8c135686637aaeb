import type { ByColumn, ViewDefinition } from '../model.js';
import type { Name } from '../../sql/names.js';
import { ident, qualified } from '../../sql/quote.js';

/** OR REPLACE resets the options that it does not name. The query comes last, and as it is. */
export function createView(view: ViewDefinition, replace: boolean): string {
  const options = [
    view.securityInvoker && 'security_invoker = true',
    view.securityBarrier && 'security_barrier = true',
    view.checkOption && `check_option = ${view.checkOption}`,
  ].filter(Boolean);
  const head = `create ${replace ? 'or replace ' : ''}view ${qualified(view.name)}`;
  const gap = view.query.startsWith('\n') ? '' : '\n';
  return `${head}${options.length > 0 ? ` with (${options.join(', ')})` : ''} as${gap}${view.query}`;
}

/** The columns whose text differs, each with its new text, if it has one. */
export function changedColumns(before: ByColumn = [], after: ByColumn = []): [string, string | undefined][] {
  const [old, now] = [new Map(before), new Map(after)];
  return [...new Set([...now.keys(), ...old.keys()])]
    .filter((column) => old.get(column) !== now.get(column))
    .map((column) => [column, now.get(column)]);
}

export function changeDefaults(
  view: Name,
  before: ByColumn | undefined,
  after: ByColumn | undefined,
): string[] {
  return changedColumns(before, after).map(
    ([column, value]) =>
      `alter view ${qualified(view)} alter ${ident(column)} ${value === undefined ? 'drop default' : `set default ${value}`}`,
  );
}

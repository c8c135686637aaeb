import type { Name } from '../../sql/names.js';
import { ident, literal, qualified } from '../../sql/quote.js';
import type { Privileged } from '../kind.js';
import { changedColumns, viewKeyOf } from '../shared/definition.js';
import type { ViewDefinition } from './definition.js';

/** OR REPLACE resets the options that it does not name. The query comes last, and as it is. */
export function create(view: ViewDefinition, replace = false): string {
  const options = [
    view.securityInvoker && 'security_invoker = true',
    view.securityBarrier && 'security_barrier = true',
    view.checkOption && `check_option = ${view.checkOption}`,
  ].filter(Boolean);
  const head = `create ${replace ? 'or replace ' : ''}view ${qualified(view.name)}`;
  const gap = view.query.startsWith('\n') ? '' : '\n';
  return `${head}${options.length > 0 ? ` with (${options.join(', ')})` : ''} as${gap}${view.query}`;
}

export const namespace = 'type';

export const key = ({ name }: ViewDefinition): string => viewKeyOf(name);

export const reference = ({ name }: ViewDefinition): string => `view ${qualified(name)}`;

export const privileged = ({ name }: ViewDefinition): Privileged => ({
  class: 'table',
  name: qualified(name),
  target: qualified(name),
});

export const alter = (_: ViewDefinition, source: ViewDefinition): string[] => [create(source, true)];

export function attach(before: ViewDefinition | undefined, { name, defaults }: ViewDefinition): string[] {
  return changedColumns(before?.defaults, defaults).map(
    ([column, value]) =>
      `alter view ${qualified(name)} alter ${ident(column)} ${value === undefined ? 'drop default' : `set default ${value}`}`,
  );
}

/** `what` says which kind of view it is. */
export function fetchView(what: string, name: Name): string {
  return `(
    select concat(${literal(`create ${what}`)}, ' with (' || array_to_string(reloptions, ', ') || ')', ' as ', rtrim(pg_get_viewdef(oid), ';'))
    from pg_class where oid = ${literal(qualified(name))}::regclass)`;
}

export const fetch = (view: ViewDefinition): string => fetchView(reference(view), view.name);

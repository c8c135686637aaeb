import { list } from '../../diagnostics/words.js';
import { is, tokenize } from '../../sql/lexer.js';
import { sameName, type Name } from '../../sql/names.js';
import { typeSql } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Impact, States } from '../kind.js';
import type { ManagedObject } from '../model.js';
import type { ColumnDefinition } from '../shared/definition.js';
import { columnImpacts } from '../shared/hazards.js';
import { isInput, isOutput, type RoutineDefinition } from './definition.js';
import { holdersOf } from './stored-results.js';

function signatureImpacts(before: RoutineDefinition, after: RoutineDefinition): Impact[] {
  const inputs = ({
    parameters,
  }: RoutineDefinition): (ColumnDefinition & { default?: string | undefined; mode: string })[] =>
    parameters.filter(isInput).map((parameter, i) => ({
      ...parameter,
      name: before.parameters.filter(isInput)[i]?.name === '' ? `$${i + 1}` : parameter.name || `$${i + 1}`,
    }));
  const outputs = ({ parameters }: RoutineDefinition): ColumnDefinition[] =>
    parameters.filter(isOutput).map(({ name, type }) => ({ name, type }));
  const [old, now] = [inputs(before), inputs(after)];
  const result = ({ kind, returns, returnsSet }: RoutineDefinition): string =>
    kind === 'procedure'
      ? 'a procedure'
      : `${returnsSet ? 'setof ' : ''}${returns ? typeSql(returns) : 'columns'}`;
  const isProcedure = after.kind === 'procedure';

  const impacts = columnImpacts(
    'argument',
    old,
    now,
    (name) => now.find((each) => each.name === name)?.default === undefined,
  );
  for (const { name, default: value, mode } of old) {
    const current = now.find((each) => each.name === name);
    if (current && value !== undefined && current.default === undefined)
      impacts.push(['breaking', `argument "${name}" loses its default`]);
    if (current && (mode === 'variadic') !== (current.mode === 'variadic'))
      impacts.push(['breaking', `argument "${name}" changes its mode`]);
  }
  if (result(before) !== result(after))
    return [...impacts, ['breaking', `the result changes from ${result(before)} to ${result(after)}`]];
  const columns = columnImpacts(
    isProcedure ? 'output' : 'result column',
    outputs(before),
    outputs(after),
    () => isProcedure,
  );
  if (isProcedure && columns.length === 0 && !equal(outputs(before), outputs(after)))
    columns.push(['breaking', 'the outputs change their order']);
  return [...impacts, ...columns];
}

/** What goes down and up with a rebuilt function is worked out afresh. */
function staleResults(name: Name, { from, rebuilt }: States): Impact[] {
  const holders = holdersOf(name, from.catalog).filter(({ through }) => !rebuilt.has(through));
  if (holders.length === 0) return [];
  const names = list([...new Set(holders.map(({ description }) => description))]);
  return [
    [
      'breaking',
      `the old body's results are stored in ${names}; if they change, REINDEX, rewrite or validate that again in a migration`,
    ],
  ];
}

/** Whether no check can have seen the columns that its body gives. */
export const hasHiddenResult = ({ body, language }: RoutineDefinition): boolean =>
  language === 'plpgsql' && tokenize(body).some((token) => is(token, 'execute'));

export const CANNOT_TELL = 'we cannot tell whether unchecked SQL gives the new columns';

export function hazards(
  before: ManagedObject<RoutineDefinition>,
  after: ManagedObject<RoutineDefinition> | undefined,
  states: States,
): Impact[] {
  const old = before.actual;
  if (!after) return [];
  const now = after.actual;
  const behaviour = ({
    body,
    atomic,
    verbatim,
    language,
    strict,
    settings,
    parameters,
  }: RoutineDefinition): unknown => [body, atomic ?? verbatim, language, strict, settings, parameters];
  const outputs = ({ parameters }: RoutineDefinition): unknown =>
    parameters.filter(isOutput).map(({ type }) => type);
  const isUnsure =
    old.body === now.body &&
    !equal(outputs(old), outputs(now)) &&
    (hasHiddenResult(now) || after.isUnchecked === true);
  return [
    ...signatureImpacts(old, now),
    ...(isUnsure ? [['breaking', CANNOT_TELL] as const] : []),
    ...(equal(behaviour(old), behaviour(now)) ? [] : staleResults(old.name, states)),
  ];
}

/** A new overload may take over calls in a body. */
export const hazardsOfNew = ({ actual }: ManagedObject<RoutineDefinition>, states: States): Impact[] =>
  holdersOf(actual.name, states.from.catalog).length === 0
    ? []
    : staleResults(actual.name, {
        ...states,
        rebuilt: new Set([...states.rebuilt, ...sameNamed(actual, states)]),
      });

/** Stored data that uses one of these directly is bound to it. */
const sameNamed = ({ name }: RoutineDefinition, { from }: States): string[] =>
  [...from.catalog.objects.values()]
    .filter(({ definition }) => sameName(definition.name, name))
    .map(({ key }) => key);

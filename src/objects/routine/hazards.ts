import { list } from '../../diagnostics/words.js';
import { typeSql } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Impact } from '../kind.js';
import type { ManagedObject } from '../model.js';
import type { ColumnDefinition } from '../shared/definition.js';
import { columnImpacts } from '../shared/hazards.js';
import { isInput, isOutput, type RoutineDefinition } from './definition.js';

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

function staleResults(
  { actual: before, blockers }: ManagedObject<RoutineDefinition>,
  { actual: after }: ManagedObject<RoutineDefinition>,
): Impact[] {
  const holders = blockers.filter(({ storesResults }) => storesResults).map(({ description }) => description);
  if (holders.length === 0 || before.body === after.body) return [];
  return [
    [
      'breaking',
      `the old body's results are stored in ${list(holders)}; if they change, REINDEX or rewrite that in a migration`,
    ],
  ];
}

export function hazards(
  before: ManagedObject<RoutineDefinition>,
  after: ManagedObject<RoutineDefinition> | undefined,
): Impact[] {
  return after ? [...signatureImpacts(before.actual, after.actual), ...staleResults(before, after)] : [];
}

import { list } from '../diagnostics/words.js';
import { showGrant } from '../sql/grants.js';
import {
  isInput,
  isOutput,
  isRoutine,
  type ColumnDefinition,
  type Definition,
  type RoutineDefinition,
} from '../objects/model.js';
import { sameName, showName } from '../sql/names.js';
import { isBuiltin, modifierNumbers, typeKey, typeSql, type TypeRef } from '../sql/types.js';
import { equal, reach } from '../support/collections.js';
import type { Change } from './changes.js';
import { withoutAttachments } from './compare.js';
import { IS_NEW, type Hazard } from './hazard.js';
import type { ManagedObject, State } from './state.js';
import { lostGrants } from './statements.js';

type Verdict = readonly [Hazard['level'], string];

function widens(before: TypeRef, after: TypeRef): boolean {
  const [[oldSize = Infinity, oldScale = 0], [size = Infinity, scale = 0]] = [
    modifierNumbers(before),
    modifierNumbers(after),
  ];
  return (
    typeKey(before) === typeKey(after) &&
    (size === Infinity || (size - scale >= oldSize - oldScale && scale >= oldScale))
  );
}

/** Wrappers read and send columns by name, so order is of no account. */
function columnVerdicts(
  noun: string,
  before: readonly ColumnDefinition[],
  after: readonly ColumnDefinition[],
  isRequired: (name: string) => boolean,
): Verdict[] {
  const lost = before.flatMap(({ name, type }): Verdict[] => {
    const now = after.find((column) => column.name === name)?.type;
    if (!now) return [['breaking', `${noun} "${name}" is removed or renamed`]];
    return equal(type, now)
      ? []
      : [
          [
            widens(type, now) ? 'safe' : 'breaking',
            `${noun} "${name}" changes from ${typeSql(type)} to ${typeSql(now)}`,
          ],
        ];
  });
  const added = after.filter(({ name }) => !before.some((column) => column.name === name));
  return [
    ...lost,
    ...added.map(({ name }): Verdict =>
      isRequired(name)
        ? ['breaking', `${noun} "${name}" is added, and previous wrappers leave it out`]
        : ['safe', `${noun} "${name}" is added`],
    ),
  ];
}

function routineVerdicts(before: RoutineDefinition, after: RoutineDefinition): Verdict[] {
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

  const verdicts = columnVerdicts(
    'argument',
    old,
    now,
    (name) => now.find((each) => each.name === name)?.default === undefined,
  );
  for (const { name, default: value, mode } of old) {
    const current = now.find((each) => each.name === name);
    if (current && value !== undefined && current.default === undefined)
      verdicts.push(['breaking', `argument "${name}" loses its default`]);
    if (current && (mode === 'variadic') !== (current.mode === 'variadic'))
      verdicts.push(['breaking', `argument "${name}" changes its mode`]);
  }
  if (result(before) !== result(after))
    return [...verdicts, ['breaking', `the result changes from ${result(before)} to ${result(after)}`]];
  const columns = columnVerdicts(
    isProcedure ? 'output' : 'result column',
    outputs(before),
    outputs(after),
    () => isProcedure,
  );
  if (isProcedure && columns.length === 0 && !equal(outputs(before), outputs(after)))
    columns.push(['breaking', 'the outputs change their order']);
  return [...verdicts, ...columns];
}

function definitionVerdicts(
  before: Definition,
  { actual: after, requiredColumns = [] }: ManagedObject,
  isSent: boolean,
): Verdict[] {
  if (isRoutine(before) && isRoutine(after)) return routineVerdicts(before, after);
  if (before.kind !== after.kind) return [['breaking', 'it becomes another kind of type']];
  if (before.kind === 'enum' && after.kind === 'enum') {
    const quoted = (labels: readonly string[], others: readonly string[]): string =>
      list(labels.filter((label) => !others.includes(label)).map((label) => JSON.stringify(label)));
    const [lost, added] = [quoted(before.labels, after.labels), quoted(after.labels, before.labels)];
    return [
      ...(lost ? [['breaking', `${lost} is removed`] as const] : []),
      ...(added
        ? [['safe', `${added} is added; previous wrappers refuse a result that holds it`] as const]
        : []),
    ];
  }
  return 'columns' in before && 'columns' in after
    ? columnVerdicts(
        'column',
        before.columns,
        after.columns,
        (name) => isSent && requiredColumns.includes(name),
      )
    : [];
}

const isUnseen = (definition: Definition): boolean =>
  definition.kind === 'trigger' ||
  (isRoutine(definition) && definition.returns !== undefined && isBuiltin(definition.returns, 'trigger'));

/** The writes that a view took through this trigger, and will take through no other. */
function lostWrites(trigger: Definition, { items }: State): string[] {
  if (trigger.kind !== 'trigger' || trigger.timing !== 'instead of') return [];
  const remaining = [...items.values()].flatMap(({ actual }) =>
    actual.kind === 'trigger' && actual.timing === 'instead of' && sameName(actual.on, trigger.on)
      ? actual.events
      : [],
  );
  return trigger.events.filter((event) => !remaining.includes(event));
}

function staleResults(
  { actual: before, blockers }: ManagedObject,
  { actual: after }: ManagedObject,
): Verdict[] {
  const holders = blockers.filter(({ storesResults }) => storesResults).map(({ description }) => description);
  if (holders.length === 0 || !isRoutine(before) || !isRoutine(after) || before.body === after.body)
    return [];
  return [
    [
      'breaking',
      `the old body's results are stored in ${list(holders)}; if they change, REINDEX or rewrite that in a migration`,
    ],
  ];
}

function verdictsOn({ action, before, after }: Change, sentTypes: ReadonlySet<string>, to: State): Verdict[] {
  if (!before) return [['safe', IS_NEW]];
  const writes = lostWrites(before.actual, to);
  if (writes.length > 0) return [['breaking', `its view no longer takes ${list(writes)} through it`]];
  if (!after) return [[isUnseen(before.actual) ? 'safe' : 'breaking', 'it is removed']];
  const verdicts = definitionVerdicts(before.actual, after, sentTypes.has(showName(after.actual.name)));
  verdicts.push(...staleResults(before, after));
  const revoked = lostGrants(before.actual, after.actual);
  if (revoked.length > 0)
    verdicts.push([
      isUnseen(after.actual) ? 'safe' : 'breaking',
      `a grant is revoked: ${list(revoked.map(showGrant))}`,
    ]);
  if (verdicts.length > 0) return verdicts;
  if (!equal(withoutAttachments(before.actual), withoutAttachments(after.actual)))
    return [['safe', 'its definition changes']];
  return [
    [
      'safe',
      action === 'rebuild'
        ? 'it is rebuilt with what it depends on'
        : action === 'alter'
          ? 'it is restated'
          : 'what is attached to it changes',
    ],
  ];
}

/** The row types that the previous wrappers send, at any depth. */
function typesSent({ items }: State): Set<string> {
  const definitions = [...items.values()].map(({ actual }) => actual);
  const columns = new Map(
    definitions.map((definition) => [
      showName(definition.name),
      definition.kind === 'rowType' ? definition.columns : [],
    ]),
  );
  const names = (typed: readonly { type: TypeRef }[] = []): string[] =>
    typed.map(({ type }) => showName(type.name));
  return reach(
    definitions.filter(isRoutine).flatMap(({ parameters }) => names(parameters.filter(isInput))),
    (name) => names(columns.get(name)),
  );
}

export function hazardsOf(changes: readonly Change[], from: State, to: State): Hazard[] {
  const sentTypes = typesSent(from);
  return changes.map((change) => {
    const verdicts = verdictsOn(change, sentTypes, to);
    const breaking = verdicts.filter(([level]) => level === 'breaking');
    const reasons = (breaking.length > 0 ? breaking : verdicts).map(([, reason]) => reason);
    return {
      level: breaking.length > 0 ? 'breaking' : 'safe',
      object: (change.after ?? change.before).key,
      reason: reasons.join('; '),
    };
  });
}

import { list } from '../../diagnostics/words.js';
import { Mentions } from '../../sql/mentions.js';
import { sameName, showName } from '../../sql/names.js';
import { modifierNumbers, typeKey, type TypeRef } from '../../sql/types.js';
import { equal, reach } from '../../support/collections.js';
import type { AttachmentSources, Impact, States } from '../kind.js';
import type { ManagedObject, State } from '../model.js';
import { isInput, isOutput, isRoutine } from '../routine/definition.js';
import { CANNOT_TELL, hasHiddenResult } from '../routine/hazards.js';
import { onColumns, startsWith, type ColumnDefinition } from '../shared/definition.js';
import { columnImpacts } from '../shared/hazards.js';
import type { RowTypeDefinition } from './definition.js';

export const attachments = ['columnComments'];

export function withAttachments(
  actual: RowTypeDefinition,
  { previous }: AttachmentSources<RowTypeDefinition>,
): RowTypeDefinition {
  return { ...actual, columnComments: onColumns(actual.columns, previous?.columnComments) };
}

export const canAlter = (before: RowTypeDefinition, after: RowTypeDefinition): boolean =>
  startsWith(after.columns, before.columns);

export function mayAlter(existing: RowTypeDefinition, declared: RowTypeDefinition): boolean {
  const plain = ({ name, type }: ColumnDefinition): unknown => [
    name,
    typeKey(type),
    modifierNumbers(type).filter(Boolean),
  ];
  return equal(existing.columns.map(plain), declared.columns.slice(0, existing.columns.length).map(plain));
}

export const withoutPrinted = (definition: RowTypeDefinition): RowTypeDefinition => definition;

export const isSeenByServices = (): boolean => true;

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

/** Routines whose bodies stay as they were, may build a row of this type, and were not wholly checked. */
function uncheckedMakers({ name }: RowTypeDefinition, from: State, to: State): string[] {
  return [...from.catalog.objects.values()].flatMap(({ key, definition: old }) => {
    if (!isRoutine(old)) return [];
    const results = [old.returns ?? [], old.parameters.filter(isOutput).map(({ type }) => type)].flat();
    if (!results.some((type) => sameName(type.name, name)) && !new Mentions(old.body).has(name)) return [];
    const now = to.items.get(key);
    if (!now) return from.items.has(key) ? [] : key;
    const isSame = isRoutine(now.actual) && now.actual.body === old.body;
    return isSame && (hasHiddenResult(old) || now.isUnchecked === true || now.isCarried === true) ? key : [];
  });
}

const sentIn = new WeakMap<State, ReadonlySet<string>>();

export function hazards(
  before: ManagedObject<RowTypeDefinition>,
  after: ManagedObject<RowTypeDefinition> | undefined,
  { from, to }: States,
): Impact[] {
  if (!after) return [];
  const sent = sentIn.get(from) ?? typesSent(from);
  sentIn.set(from, sent);
  const required = sent.has(showName(after.actual.name)) ? (after.requiredColumns ?? []) : [];
  const impacts = columnImpacts('column', before.actual.columns, after.actual.columns, (name) =>
    required.includes(name),
  );
  const unsure = equal(before.actual.columns, after.actual.columns)
    ? []
    : uncheckedMakers(after.actual, from, to);
  return unsure.length > 0 ? [...impacts, ['breaking', `${CANNOT_TELL}, in ${list(unsure)}`]] : impacts;
}

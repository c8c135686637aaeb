import { isSql } from '../../dsl/model.js';
import type { SourceText } from '../../dsl/source-text.js';
import { TRIGGER_EVENTS, type TriggerEvent } from '../../sql/events.js';
import { derivedName, parseName, sameName, showName, splitName, type Name } from '../../sql/names.js';
import { qualified } from '../../sql/quote.js';
import { nameOf, originOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { isRoutine } from '../routine/definition.js';
import { triggerFunction, withErrors, withReturn } from '../routine/scaffold.js';
import { embeddable, refuse, render } from '../shared/render.js';
import type { TriggerDeclaration, TriggerOptions } from './declare.js';
import { triggersIn, type TriggerDefinition } from './definition.js';
import { relationUses, withEmpty } from './transitions.js';

type TriggerEntry = Entry<TriggerDeclaration>;

const TABLES = ['inserted', 'deleted'] as const;

const EVENTS_WITH: Readonly<Record<(typeof TABLES)[number], readonly TriggerEvent[]>> = {
  inserted: ['insert', 'update'],
  deleted: ['update', 'delete'],
};

function returnValue({
  timing,
  events,
  forEach,
}: Pick<TriggerDefinition, 'timing' | 'events' | 'forEach'>): string {
  if (timing === 'after' || forEach === 'statement') return 'null';
  if (!events.includes('delete')) return 'new';
  return events.length === 1 ? 'old' : `case tg_op when 'DELETE' then old else new end`;
}

/** The text of a shared function, to see which transition tables it reads. */
async function sharedBody(
  entry: TriggerEntry,
  shared: NonNullable<TriggerOptions['function']>,
  context: LowerContext,
): Promise<string> {
  if (typeof shared === 'string') {
    const definition = context.catalog.objects.get(`function ${showName(nameOf(shared))}()`)?.definition;
    return definition && isRoutine(definition) ? definition.body : '';
  }
  context.require(shared, originOf(entry, 'function'));
  const { returns, body } = shared.options;
  if (returns?.node.kind !== 'trigger')
    throw refuse(
      originOf(entry, 'function'),
      `${shared.name} is not a trigger function`,
      'Declare it with returns: t.trigger().',
    );
  return isSql(body) ? (await render(body, context)).text : '';
}

/** The function for a trigger's own body. Two tables may have triggers of one name, so it has the table's in it. */
function functionName({ name, options }: TriggerDeclaration, context: LowerContext): Name {
  if (splitName(name)?.length === 2) return parseName(name);
  const on = nameOf(options.on);
  const own = derivedName(on[1], parseName(name)[1]);
  // One that is deployed stays where it is.
  const names = [own, ...TRIGGER_EVENTS.map((event) => derivedName(own, event))];
  const home = context.homeFor(on[0]);
  const deployed =
    home === on[0]
      ? undefined
      : triggersIn(context.catalog).find((each) => sameName(each.on, on) && names.includes(each.function[1]));
  return [deployed?.function[0] ?? home, own];
}

function baseTrigger(
  { declaration, doc }: TriggerEntry,
  when: SourceText | undefined,
  context: LowerContext,
): TriggerDefinition {
  const { options } = declaration;
  const on = nameOf(options.on);
  const [, name] = parseName(declaration.name);
  return {
    kind: 'trigger',
    name: [on[0], name],
    on,
    timing: options.timing,
    events: TRIGGER_EVENTS.filter((event) => options.events.includes(event)),
    updateOf: options.updateOf ?? [],
    forEach: options.forEach ?? (options.events.includes('truncate') ? 'statement' : 'row'),
    when: when?.text,
    function: options.function === undefined ? functionName(declaration, context) : nameOf(options.function),
    args: options.args ?? [],
    constraint: options.constraint,
    newTable: options.referencing?.new,
    oldTable: options.referencing?.old,
    state:
      typeof options.enabled === 'boolean'
        ? options.enabled
          ? 'enable'
          : 'disable'
        : options.enabled && `enable ${options.enabled}`,
    comment: doc,
  };
}

async function lowerTrigger(entry: TriggerEntry, context: LowerContext): Promise<Lowered[]> {
  const { options } = entry.declaration;
  if (typeof options.on !== 'string') context.require(options.on, originOf(entry, 'on'));
  const when = options.when && embeddable(await render(options.when, context), 'the condition');
  const trigger = baseTrigger(entry, when, context);
  const own =
    options.body &&
    withErrors(withReturn(await render(options.body, context), returnValue(trigger)), options.errors);
  const text = own?.text ?? (await sharedBody(entry, options.function ?? '', context));

  const asFunction = (name: Name, body: SourceText): Lowered => ({
    definition: triggerFunction(name, body.text, options),
    entry,
    role: 'own',
    isNamedByUs: true,
    sources: [body],
    isChecked: options.check !== false,
  });
  const asTrigger = (definition: TriggerDefinition): Lowered => ({
    definition,
    entry,
    role: 'main',
    sources: when ? [when] : [],
    isChecked: false,
  });

  const whole = own ? [asFunction(trigger.function, own)] : [];
  // Capturing rows has a cost, so only a body that reads a transition table gets one. Dynamic SQL may read it from a string.
  const reads = (table: string): boolean =>
    relationUses(text, table).length > 0 ||
    new RegExp(`\\b(?:from|join|table)\\s+${table}\\b`, 'i').test(text.replace(/distinct\s+from/gi, ''));
  const mayRead = trigger.timing === 'after' && trigger.forEach === 'statement' && !options.referencing;
  if (!mayRead || !TABLES.some(reads)) return [...whole, asTrigger(trigger)];

  // PostgreSQL allows transition tables only on a trigger for one event.
  const split = trigger.events.map((event) => {
    const forEvent = ([schema, name]: Name): Name => [
      schema,
      trigger.events.length > 1 ? derivedName(name, event) : name,
    ];
    const present = TABLES.filter((table) => EVENTS_WITH[table].includes(event));
    const lacking = TABLES.filter(
      (table) => !present.includes(table) && relationUses(text, table).length > 0,
    );
    const copy =
      own && lacking.length > 0
        ? lacking.reduce((body, table) => withEmpty(body, table, present[0] ?? qualified(trigger.on)), own)
        : undefined;
    const captures = (table: (typeof TABLES)[number]): string | undefined =>
      present.includes(table) && (reads(table) || copy) ? table : undefined;
    const definition: TriggerDefinition = {
      ...trigger,
      name: forEvent(trigger.name),
      events: [event],
      updateOf: event === 'update' ? trigger.updateOf : [],
      function: copy ? forEvent(trigger.function) : trigger.function,
      newTable: captures('inserted'),
      oldTable: captures('deleted'),
    };
    return { definition, copy };
  });
  return [
    ...(split.some(({ copy }) => !copy) ? whole : []),
    ...split.flatMap(({ definition, copy }) => [
      ...(copy ? [asFunction(definition.function, copy)] : []),
      asTrigger(definition),
    ]),
  ];
}

export async function* lower(entry: TriggerEntry, context: LowerContext): AsyncGenerator<Lowered> {
  yield* await lowerTrigger(entry, context);
}

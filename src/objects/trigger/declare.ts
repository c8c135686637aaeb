import { declare } from '../../dsl/declare.js';
import type { BodyOptions, Declared, Sql } from '../../dsl/model.js';
import { all, either, listOf, object, oneOf, text, type Mistake } from '../../dsl/rules.js';
import { TRIGGER_EVENTS } from '../../sql/events.js';
import type { GeneratedNames } from '../kind.js';
import type { FunctionDeclaration } from '../routine/declare.js';
import { BODY, bodyTemplate, distinct, fragment, identifier, nameOr, notEmpty } from '../shared/rules.js';
import type { ViewDeclaration, WritableViewDeclaration } from '../view/declare.js';

export interface TriggerOptions extends BodyOptions {
  readonly on: ViewDeclaration | WritableViewDeclaration | string;
  readonly timing: 'before' | 'after' | 'instead of';
  readonly events: readonly ('insert' | 'update' | 'delete' | 'truncate')[];
  /** `'row'` unless set. An after-statement trigger sees the relations `inserted` and `deleted`. */
  readonly forEach?: 'row' | 'statement';
  readonly updateOf?: readonly string[];
  readonly when?: Sql;
  /** Statements or a block. The function and its RETURN are supplied. */
  readonly body?: Sql;
  /** In place of `body`: a function that returns `t.trigger()`, or the name of one. */
  readonly function?: FunctionDeclaration | string;
  /** What the function finds in `tg_argv`. */
  readonly args?: readonly string[];
  /** When it fires: `'replica'` only under logical replication, and `'always'` then too. Unless set, it stays as it is. */
  readonly enabled?: boolean | 'replica' | 'always';
  /** Makes it a constraint trigger. */
  readonly constraint?: 'not deferrable' | 'initially immediate' | 'initially deferred';
  /** Transition tables under other names than `inserted` and `deleted`, for one event. */
  readonly referencing?: { readonly new?: string; readonly old?: string };
}

export type TriggerDeclaration = Declared<'trigger', TriggerOptions>;

/**
 * A trigger, with a body of its own or a shared function.
 *
 * @example
 * export const touch = trigger('touch', { on: 'things', timing: 'before', events: ['update'], body: plpgsql`new.at := now();` });
 */
export function trigger(name: string, options: TriggerOptions): TriggerDeclaration {
  return declare(trigger, { kind: 'trigger', name, options });
}

function triggerCombinations(value: unknown): Mistake[] {
  const options = value as Record<string, unknown>;
  const mistakes: Mistake[] = [];
  if ((options.body === undefined) === (options.function === undefined)) {
    mistakes.push({
      path: ['function'],
      message: 'a trigger needs either "body" or "function"',
      remedy: 'Give it exactly one of them.',
    });
  } else if (options.function !== undefined) {
    for (const key of Object.keys(BODY).filter((name) => options[name] !== undefined)) {
      mistakes.push({
        path: [key],
        message: `"${key}" has no effect on a shared function`,
        remedy: "Move it to the function's declaration.",
      });
    }
  }
  if (options.updateOf !== undefined && !(options.events as string[]).includes('update')) {
    mistakes.push({
      path: ['updateOf'],
      message: '"updateOf" needs the update event',
      remedy: `Add 'update' to "events".`,
    });
  }
  return mistakes;
}

const OPTIONS = all(
  object(
    {
      ...BODY,
      on: nameOr('view', 'writableView'),
      timing: oneOf('before', 'after', 'instead of'),
      events: all(listOf(oneOf(...TRIGGER_EVENTS)), notEmpty, distinct),
      forEach: oneOf('row', 'statement'),
      updateOf: listOf(identifier),
      when: fragment,
      body: bodyTemplate,
      function: nameOr('fn'),
      args: listOf(text),
      enabled: either(
        (value) => typeof value === 'boolean',
        () => [],
        oneOf('replica', 'always'),
      ),
      constraint: oneOf('not deferrable', 'initially immediate', 'initially deferred'),
      referencing: object({ new: identifier, old: identifier }),
    },
    ['on', 'timing', 'events'],
  ),
  triggerCombinations,
);

export const validate = ({ options }: TriggerDeclaration): Mistake[] => OPTIONS(options, []);

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: [] });

import { ownPath, type RoutineDefinition } from '../objects/routine/definition.js';
import { triggersIn, type TriggerDefinition } from '../objects/trigger/definition.js';
import { dottedName, is, isName, tokenize, type Token } from '../sql/lexer.js';
import { showName } from '../sql/names.js';
import { groupBy, reach } from '../support/collections.js';
import type { Verdict } from './bodies.js';
import { silencer, type BodyFinding } from './findings.js';
import type { Schema } from './schema.js';

/**
 * A routine's own search_path also holds for what it calls, and for the triggers that it fires, unless they
 * have one too. These callees may be sound by themselves, and fail only there.
 */

/** A callee, and where a body reaches it. */
interface Reached {
  readonly callee: RoutineDefinition;
  readonly offset: number;
}

/** The write whose table is named next. */
function eventBefore(tokens: readonly Token[], at: number): string | undefined {
  const [verb, last] = [tokens[at - 2], tokens[at - 1]];
  if (is(verb, 'insert') && is(last, 'into')) return 'insert';
  if (is(verb, 'delete') && is(last, 'from')) return 'delete';
  return is(last, 'update', 'truncate') ? last?.value : undefined;
}

export class InheritedPaths {
  private readonly triggers: ReadonlyMap<string, readonly TriggerDefinition[]>;
  private readonly reached = new Map<RoutineDefinition, readonly Reached[]>();

  /** `verdictOn` gives nothing for a routine that is not to be checked. */
  constructor(
    private readonly schema: Schema,
    private readonly verdictOn: (routine: RoutineDefinition) => Promise<Verdict | undefined>,
  ) {
    this.triggers = groupBy(triggersIn(schema.catalog), ({ on }) => on[1]);
  }

  async findings(routine: RoutineDefinition): Promise<BodyFinding[]> {
    const path = ownPath(routine);
    if (!path) return [];
    const seen = new Set<RoutineDefinition>();
    const found: BodyFinding[] = [];
    for (const { callee: first, offset } of this.direct(routine)) {
      for (const callee of reach([first], (each) => this.direct(each).map((next) => next.callee))) {
        if (seen.has(callee)) continue;
        seen.add(callee);
        const failure = await this.failureUnder(callee, path);
        if (!failure) continue;
        found.push({
          code: 'inherited-path',
          offset,
          message: `this runs ${showName(callee.name)}, which fails under this routine's search_path: ${failure.message}`,
          remedy: 'Qualify the name there with its schema, or set search_path in the "settings" of either.',
        });
      }
    }
    const isSilenced = silencer(routine.body);
    return found.filter((finding) => !isSilenced(finding));
  }

  private async failureUnder(
    callee: RoutineDefinition,
    path: RoutineDefinition['settings'][number],
  ): Promise<BodyFinding | undefined> {
    const broken = async (routine: RoutineDefinition): Promise<BodyFinding | undefined> =>
      (await this.verdictOn(routine))?.findings.find(({ code }) => code === 'broken-body');
    const failure = await broken({ ...callee, settings: [...callee.settings, path] });
    return failure && !(await broken(callee)) ? failure : undefined;
  }

  private direct(routine: RoutineDefinition): readonly Reached[] {
    const reached = this.reached.get(routine) ?? this.reachedBy(routine.body);
    this.reached.set(routine, reached);
    return reached;
  }

  /** Which of several overloads is meant is not worked out, so they are passed over. */
  private reachedBy(body: string): Reached[] {
    const tokens = tokenize(body);
    return tokens.flatMap((token, at) => {
      if (!isName(token) || is(tokens[at - 1], '.')) return [];
      const parts = dottedName(tokens, at);
      const event = eventBefore(tokens, at);
      const fired = (this.triggers.get(parts.at(-1) ?? '') ?? []).filter(
        ({ on, events, state }) =>
          (parts.at(-2) ?? on[0]) === on[0] && !state && events.some((each) => each === event),
      );
      const isCall = !event && is(tokens[at + 2 * parts.length - 1], '(');
      return (isCall ? [parts] : fired.map((trigger) => trigger.function)).flatMap((called) => {
        const [callee, overload] = this.schema.routines(called);
        return callee && !overload && !ownPath(callee) ? [{ callee, offset: token.start }] : [];
      });
    });
  }
}

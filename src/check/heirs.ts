import type { Catalog } from '../catalog/model.js';
import { isRoutine, type RoutineDefinition, type TriggerDefinition } from '../sql/definitions.js';
import { dottedName, is, isName, tokenize, type Token } from '../sql/lexer.js';
import { showName, type Name } from '../sql/names.js';
import { groupBy, reach } from '../support/collections.js';
import type { Verdict } from './bodies.js';
import { silencer, type BodyFinding } from './findings.js';

/**
 * A routine's own search_path also holds for what it calls, and for the triggers that it fires, unless they
 * have one too. These heirs may be sound by themselves, and fail only there.
 */

const pathOf = ({ settings }: RoutineDefinition): RoutineDefinition['settings'] =>
  settings.filter(([name]) => name === 'search_path');

/** The write whose table is named next. */
function eventBefore(tokens: readonly Token[], at: number): string | undefined {
  const [verb, last] = [tokens[at - 2], tokens[at - 1]];
  if (is(verb, 'insert') && is(last, 'into')) return 'insert';
  if (is(verb, 'delete') && is(last, 'from')) return 'delete';
  return is(last, 'update', 'truncate') ? last?.value : undefined;
}

const fits = ([schema]: Name, parts: readonly string[]): boolean => (parts.at(-2) ?? schema) === schema;

export class Heirs {
  private readonly routines: ReadonlyMap<string, readonly RoutineDefinition[]>;
  private readonly triggers: ReadonlyMap<string, readonly TriggerDefinition[]>;

  /** `verdictOn` gives nothing for a routine that is not to be checked. */
  constructor(
    catalog: Catalog,
    private readonly verdictOn: (routine: RoutineDefinition) => Promise<Verdict | undefined>,
  ) {
    const definitions = [...catalog.objects.values()].map(({ definition }) => definition);
    this.routines = groupBy(definitions.filter(isRoutine), ({ name }) => name[1]);
    this.triggers = groupBy(
      definitions.filter((each) => each.kind === 'trigger'),
      ({ on }) => on[1],
    );
  }

  async findings(routine: RoutineDefinition): Promise<BodyFinding[]> {
    const path = pathOf(routine);
    if (path.length === 0) return [];
    const found = new Map<RoutineDefinition, BodyFinding>();
    for (const { heir: first, offset } of this.direct(routine)) {
      for (const heir of reach([first], (each) => this.direct(each).map((next) => next.heir))) {
        const failure = found.has(heir) ? undefined : await this.failureUnder(heir, path);
        if (!failure) continue;
        found.set(heir, {
          code: 'inherited-path',
          offset,
          message: `this runs ${showName(heir.name)}, which fails under this routine's search_path: ${failure.message}`,
          remedy: 'Qualify the name there with its schema, or set search_path in the "settings" of either.',
        });
      }
    }
    const isSilenced = silencer(routine.body);
    return [...found.values()].filter((finding) => !isSilenced(finding));
  }

  private async failureUnder(
    heir: RoutineDefinition,
    path: RoutineDefinition['settings'],
  ): Promise<BodyFinding | undefined> {
    const broken = async (routine: RoutineDefinition): Promise<BodyFinding | undefined> =>
      (await this.verdictOn(routine))?.findings.find(({ code }) => code === 'broken-body');
    const failure = await broken({ ...heir, settings: [...heir.settings, ...path] });
    return failure && !(await broken(heir)) ? failure : undefined;
  }

  /** Which of several overloads is meant is not worked out, so they are passed over. */
  private direct({ body }: RoutineDefinition): { heir: RoutineDefinition; offset: number }[] {
    const tokens = tokenize(body);
    return tokens.flatMap((token, at) => {
      if (!isName(token) || is(tokens[at - 1], '.')) return [];
      const parts = dottedName(tokens, at);
      const event = eventBefore(tokens, at);
      const fired = (this.triggers.get(parts.at(-1) ?? '') ?? []).filter(
        ({ on, events, state }) => fits(on, parts) && !state && events.some((each) => each === event),
      );
      const isCall = !event && is(tokens[at + 2 * parts.length - 1], '(');
      return (isCall ? [parts] : fired.map((trigger) => trigger.function)).flatMap((called) => {
        const [heir, overload] = (this.routines.get(called.at(-1) ?? '') ?? []).filter(({ name }) =>
          fits(name, called),
        );
        return heir && !overload && pathOf(heir).length === 0 ? [{ heir, offset: token.start }] : [];
      });
    });
  }
}

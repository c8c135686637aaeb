import type { TypeRef } from '../../sql/types.js';
import type { Catalog } from '../catalog.js';
import type { BaseDefinition } from '../shared/definition.js';

export interface Parameter {
  /** Empty for a parameter without a name. */
  readonly name: string;
  readonly mode: 'in' | 'out' | 'inout' | 'variadic';
  readonly type: TypeRef;
  readonly default?: string | undefined;
}

export interface RoutineDefinition extends BaseDefinition {
  readonly kind: 'function' | 'procedure';
  readonly parameters: readonly Parameter[];
  /** Absent where output parameters make the result. */
  readonly returns?: TypeRef | undefined;
  readonly returnsSet: boolean;
  readonly language: string;
  readonly body: string;
  readonly volatility: 'immutable' | 'stable' | 'volatile';
  readonly strict: boolean;
  readonly parallel: 'safe' | 'restricted' | 'unsafe';
  readonly leakproof: boolean;
  readonly definer: boolean;
  /** Both absent where they are the default. */
  readonly cost?: number | undefined;
  readonly rows?: number | undefined;
  readonly settings: readonly (readonly [name: string, value: string])[];
  /** Its body as it follows the options, if that is BEGIN ATOMIC or RETURN. `body` then has the same as plain statements. */
  readonly atomic?: string | undefined;
  /** For a routine that the fields above cannot describe: PostgreSQL's own CREATE OR REPLACE statement. */
  readonly verbatim?: string | undefined;
}

export const isInput = ({ mode }: Parameter): boolean => mode !== 'out';

export const isOutput = ({ mode }: Parameter): boolean => mode === 'out' || mode === 'inout';

/**
 * Merges inputs and outputs into one list that keeps the order of both, with inputs as early as they can be.
 * An INOUT parameter is in both lists. Nothing if the two disagree on the order of those.
 */
export function arrangeParameters(
  inputs: readonly Parameter[],
  outputs: readonly Parameter[],
): Parameter[] | undefined {
  const waiting = [...outputs];
  const merged: Parameter[] = [];
  for (const input of inputs) {
    if (input.mode === 'inout') {
      merged.push(
        ...waiting.splice(
          0,
          waiting.findIndex(({ mode }) => mode === 'inout'),
        ),
      );
      if (waiting.shift() !== input) return undefined;
    }
    merged.push(input);
  }
  return [...merged, ...waiting];
}

/** A procedure's OUT parameters may follow neither a default nor a variadic parameter, so they move before those. */
export function arrangeForProcedure(parameters: readonly Parameter[]): Parameter[] {
  const first = parameters.findIndex(
    (parameter) => parameter.default !== undefined || parameter.mode === 'variadic',
  );
  if (first < 0) return [...parameters];
  const tail = parameters.slice(first);
  return [
    ...parameters.slice(0, first),
    ...tail.filter((parameter) => !isInput(parameter)),
    ...tail.filter(isInput),
  ];
}

/** The setting that gives a routine a search_path of its own, if it has one. */
export function ownPath({ settings }: RoutineDefinition): RoutineDefinition['settings'][number] | undefined {
  return settings.find(([name]) => name === 'search_path');
}

/** The same, unless the names in its body are looked up as it is created. */
export const lookupPath = (routine: RoutineDefinition): ReturnType<typeof ownPath> =>
  routine.atomic === undefined ? ownPath(routine) : undefined;

export const isRoutine = (definition: { readonly kind: string }): definition is RoutineDefinition =>
  definition.kind === 'function' || definition.kind === 'procedure';

export function routinesIn({ objects }: Catalog): RoutineDefinition[] {
  return Array.from(objects.values(), ({ definition }) => definition).filter(isRoutine);
}

import { showName, showPart, type Name } from '../sql/names.js';
import { typeKey, type TypeRef } from '../sql/types.js';

/**
 * The objects that we manage, as plain data. A declaration lowers to these and the catalog is read into
 * them, so one renderer writes both a migration and its undo script.
 */

export interface Grant {
  readonly role: string;
  readonly privilege: string;
  readonly column?: string | undefined;
  readonly grantable?: boolean | undefined;
}

interface Common {
  readonly name: Name;
  readonly comment?: string | undefined;
  /** Other than the owner's. A declaration that has none leaves them as they are. */
  readonly grants?: readonly Grant[] | undefined;
}

export interface EnumDefinition extends Common {
  readonly kind: 'enum';
  readonly labels: readonly string[];
}

export interface ColumnDefinition {
  readonly name: string;
  readonly type: TypeRef;
  /** Where it is not the type's own. */
  readonly collation?: Name | undefined;
}

/** Text that belongs to one column: its default, or its comment. */
export type ByColumn = readonly (readonly [column: string, text: string])[];

export interface RowTypeDefinition extends Common {
  readonly kind: 'rowType';
  readonly columns: readonly ColumnDefinition[];
  readonly columnComments?: ByColumn | undefined;
}

export interface Parameter {
  /** Empty for a parameter without a name. */
  readonly name: string;
  readonly mode: 'in' | 'out' | 'inout' | 'variadic';
  readonly type: TypeRef;
  readonly default?: string | undefined;
}

export interface RoutineDefinition extends Common {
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
  /** For a routine that the fields above cannot describe: PostgreSQL's own CREATE OR REPLACE statement. */
  readonly verbatim?: string | undefined;
}

export interface ViewDefinition extends Common {
  readonly kind: 'view';
  readonly query: string;
  /** Known only to the catalog. */
  readonly columns: readonly ColumnDefinition[];
  readonly securityInvoker: boolean;
  readonly securityBarrier: boolean;
  readonly checkOption?: 'local' | 'cascaded' | undefined;
  readonly defaults?: ByColumn | undefined;
  readonly columnComments?: ByColumn | undefined;
  /** Statements that recreate the rules and the hand-written triggers on the view. */
  readonly extras?: readonly string[] | undefined;
}

export type TriggerEvent = 'insert' | 'update' | 'delete' | 'truncate';

export const TRIGGER_EVENTS: readonly TriggerEvent[] = ['insert', 'update', 'delete', 'truncate'];

export interface TriggerDefinition extends Common {
  readonly kind: 'trigger';
  /** `name` has this relation's schema. */
  readonly on: Name;
  readonly timing: 'before' | 'after' | 'instead of';
  readonly events: readonly TriggerEvent[];
  readonly updateOf: readonly string[];
  readonly forEach: 'row' | 'statement';
  readonly when?: string | undefined;
  readonly function: Name;
  readonly args: readonly string[];
  readonly constraint?: 'not deferrable' | 'initially immediate' | 'initially deferred' | undefined;
  readonly newTable?: string | undefined;
  readonly oldTable?: string | undefined;
  /** Absent while it fires as usual. */
  readonly state?: 'disable' | 'enable replica' | 'enable always' | undefined;
}

export type Definition =
  EnumDefinition | RowTypeDefinition | RoutineDefinition | ViewDefinition | TriggerDefinition;

export function isRoutine(definition: Definition): definition is RoutineDefinition {
  return definition.kind === 'function' || definition.kind === 'procedure';
}

/** The most that PostgreSQL lets one call pass. */
export const MOST_ARGUMENTS = 100;

export const isInput = ({ mode }: Parameter): boolean => mode !== 'out';
export const isOutput = ({ mode }: Parameter): boolean => mode === 'out' || mode === 'inout';

export const typeKeyOf = (name: Name): string => `type ${showName(name)}`;
export const viewKeyOf = (name: Name): string => `view ${showName(name)}`;

/** An object's identity, as migration files record it and messages show it: `function billing.f(integer)`. */
export function keyOf(definition: Definition): string {
  switch (definition.kind) {
    case 'enum':
    case 'rowType':
      return typeKeyOf(definition.name);
    case 'view':
      return viewKeyOf(definition.name);
    case 'trigger':
      return `trigger ${showPart(definition.name[1])} on ${showName(definition.on)}`;
    default: {
      const types = definition.parameters.filter(isInput).map(({ type }) => typeKey(type));
      return `${definition.kind} ${showName(definition.name)}(${types.join(', ')})`;
    }
  }
}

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

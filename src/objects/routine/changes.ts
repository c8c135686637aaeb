import { Mentions } from '../../sql/mentions.js';
import { isBuiltin } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import type { Body } from '../kind.js';
import type { Definition } from '../model.js';
import { isInput, isOutput, isRoutine, type RoutineDefinition } from './definition.js';

export const attachments = [];

export const withAttachments = (actual: RoutineDefinition): RoutineDefinition => actual;

/** What OR REPLACE cannot do: change the result, rename an argument, or take its default away. */
export function canAlter(before: RoutineDefinition, after: RoutineDefinition): boolean {
  const result = ({ returns, returnsSet, parameters, kind }: RoutineDefinition): unknown => ({
    returns,
    returnsSet,
    outputs: parameters.filter(isOutput).map(({ name, type }) => ({ name, type })),
    // A procedure's callers pass its outputs too, by position.
    order: kind === 'procedure' && parameters.map(isInput),
  });
  const now = after.parameters.filter(isInput);
  return (
    equal(result(before), result(after)) &&
    before.parameters
      .filter(isInput)
      .every(
        ({ name, default: value }, i) =>
          (name === '' || name === now[i]?.name) && (value === undefined || now[i]?.default !== undefined),
      )
  );
}

export const mayAlter = (): boolean => true;

export function withoutPrinted(routine: RoutineDefinition): RoutineDefinition {
  return {
    ...routine,
    atomic: routine.atomic && '',
    verbatim: routine.atomic ? '' : routine.verbatim,
    parameters: routine.parameters.map((parameter) => ({ ...parameter, default: parameter.default && '' })),
  };
}

export const isSeenByServices = ({ returns }: RoutineDefinition): boolean =>
  !returns || !isBuiltin(returns, 'trigger');

/** How many of their first arguments two routines share. A type counts for more than a name. */
export function likeness(a: RoutineDefinition, b: RoutineDefinition): number {
  const theirs = b.parameters.filter(isInput);
  return a.parameters
    .filter(isInput)
    .reduce(
      (sum, { name, type }, i) =>
        sum + 2 * Number(equal(type, theirs[i]?.type)) + Number(name === theirs[i]?.name),
      0,
    );
}

/** PL/pgSQL looks up only the types of its variables before it runs. */
export const body = ({ verbatim, body: sql, language }: RoutineDefinition): Body => ({
  sql: verbatim ?? sql,
  needs: (other) => language === 'sql' || !isRoutine(other),
});

/** A session that has run a PL/pgSQL body remembers the OIDs of its variables' enums, until the routine is replaced. */
export function isStaleAfter(routine: RoutineDefinition, rebuilt: readonly Definition[]): boolean {
  const enums = routine.language === 'plpgsql' ? rebuilt.filter(({ kind }) => kind === 'enum') : [];
  const mentions = enums.length > 0 ? new Mentions(routine.body) : undefined;
  return enums.some(({ name }) => mentions?.has(name));
}

export { hazards, hazardsOfNew } from './hazards.js';

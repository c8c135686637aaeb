import type { BodyChecker, Verdict } from '../check/bodies.js';
import { isAdvice } from '../diagnostics/codes.js';
import type { HistoryHash } from '../migrations/hash.js';
import { routinesIn, type RoutineDefinition } from '../objects/routine/definition.js';
import { wordsIn } from '../sql/mentions.js';
import { digest } from '../sql/names.js';
import { groupBy, memoised, reach } from '../support/collections.js';
import type { Memory } from './memory.js';
import { Surroundings, typesOf } from './surroundings.js';

const hashOf = memoised((routine: RoutineDefinition): string => digest(JSON.stringify(routine)));

const isSound = ({ findings, passedOver, usesIndexes }: Verdict): boolean =>
  passedOver === 0 && !usesIndexes && findings.every(({ code }) => isAdvice(code));

/** Checks a body, but takes the verdict from the last run if nothing that bears on it has changed. */
export function rememberingChecker(
  checker: BodyChecker,
  memory: Memory<Verdict>,
  history: HistoryHash,
): (routine: RoutineDefinition) => Promise<Verdict> {
  const { schema, passingTables } = checker;
  const surroundings = new Surroundings(schema.catalog, true);
  const callees = groupBy(routinesIn(schema.catalog), ({ name }) => name[1].toLowerCase());
  const named = (words: Iterable<string>): RoutineDefinition[] =>
    [...words].flatMap((word) => callees.get(word) ?? []);
  const passing = digest([...passingTables].sort().join());

  return async (routine) => {
    const triggers = schema.triggersOf(routine.name).map((trigger) => ({ ...trigger, comment: '' }));
    const names = [
      ...typesOf(routine).flatMap((type) => type?.name[1] ?? []),
      ...triggers.map(({ on }) => on[1]),
    ];
    const words = [...wordsIn(routine.body), ...names.map((name) => name.toLowerCase())];
    const parts = [
      passing,
      JSON.stringify([routine, triggers]),
      surroundings.hashOf(words),
      ...[...reach(named(words), ({ kind, body }) => (kind === 'procedure' ? named(wordsIn(body)) : []))].map(
        hashOf,
      ),
    ];
    // Any migration may add what a body lacked, such as an index or a sequence.
    const ifSound = memory.hash(parts);
    const otherwise = ifSound + history.whole;
    const verdict = memory.get(ifSound) ?? memory.get(otherwise) ?? (await checker.check(routine));
    memory.note(isSound(verdict) ? ifSound : otherwise, verdict);
    return verdict;
  };
}

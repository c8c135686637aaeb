import type { BodyChecker, Verdict } from '../check/bodies.js';
import type { HistoryHash } from '../migrations/hash.js';
import { routinesIn, type RoutineDefinition } from '../objects/routine/definition.js';
import { wordsIn } from '../sql/mentions.js';
import { digest } from '../sql/names.js';
import { groupBy, memoised } from '../support/collections.js';
import type { Memory } from './memory.js';
import { Surroundings, typesOf } from './surroundings.js';

const hashOf = memoised((routine: RoutineDefinition): string => digest(JSON.stringify(routine)));

/** Checks a body, but takes the verdict from the last run if nothing that bears on it has changed. */
export function rememberingChecker(
  checker: BodyChecker,
  memory: Memory<Verdict>,
  history: HistoryHash,
): (routine: RoutineDefinition) => Promise<Verdict> {
  const { schema, passingTables } = checker;
  const surroundings = new Surroundings(schema.catalog);
  const callees = groupBy(routinesIn(schema.catalog), ({ name }) => name[1].toLowerCase());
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
      ...words.flatMap((word) => callees.get(word)?.map(hashOf) ?? []),
    ];
    // Any migration may add what a body lacked, such as an index or a sequence.
    const ifSound = memory.hash(parts);
    const otherwise = ifSound + history.whole;
    const verdict = memory.get(ifSound) ?? memory.get(otherwise) ?? (await checker.check(routine));
    memory.note(verdict.findings.length + verdict.passedOver === 0 ? ifSound : otherwise, verdict);
    return verdict;
  };
}

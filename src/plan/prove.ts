import { readCatalog } from '../catalog/read.js';
import { isFault, type Connection, type ServerFault } from '../database/connection.js';
import type { Catalog } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import type { Definition, State } from '../objects/model.js';
import { splitScript } from '../sql/script.js';
import { equal } from '../support/collections.js';
import { differenceOf } from './compare.js';
import type { Step } from './plan.js';
import { stateOf } from './state.js';
import { stepsText } from './text.js';

/** A plan did not do what it was made to do. */
export class PlanFailure extends Error {
  constructor(
    message: string,
    readonly key: string | undefined,
    readonly fault?: ServerFault,
  ) {
    super(message);
  }
}

/** Runs steps as a migration file would have them, so that what is proved is the text. */
export async function runSteps(connection: Connection, steps: readonly Step[]): Promise<void> {
  for (const step of steps) {
    const { statements, unclosed, commands } = splitScript(stepsText([step]));
    if (unclosed ?? commands[0]) throw new PlanFailure('its SQL cannot be read back from a file', step.key);
    for (const { text } of statements) {
      await connection.run(text).catch((error: unknown) => {
        throw isFault(error) ? new PlanFailure(error.message, step.key, error) : error;
      });
    }
  }
}

const withoutPrinted = (definition: Definition): Definition =>
  kindOf(definition).changes.withoutPrinted(definition);

/** Runs the steps, and requires that our objects then are those of `to`, which is that a further plan is empty. */
export async function prove(
  connection: Connection,
  steps: readonly Step[],
  from: State,
  to: State,
): Promise<Catalog> {
  await runSteps(connection, steps);
  const catalog = await readCatalog(connection);
  const reached = stateOf(catalog, (key) => from.items.has(key) || to.items.has(key));
  for (const key of new Set([...reached.items.keys(), ...to.items.keys()])) {
    const [got, wanted] = [reached.items.get(key)?.actual, to.items.get(key)];
    if (!got || !wanted)
      throw new PlanFailure(got ? 'it is still there afterwards' : 'it is missing afterwards', key);
    if (wanted.isCarried === true || equal(got, wanted.actual)) continue;
    const isDeclared = wanted.source !== wanted.actual;
    if (
      !equal(withoutPrinted(got), withoutPrinted(wanted.actual)) ||
      (isDeclared && differenceOf(got, wanted.actual) !== 'none')
    ) {
      throw new PlanFailure('it differs afterwards from what it should be', key);
    }
  }
  return catalog;
}

import type { Connection } from '../database/connection.js';
import { list } from '../diagnostics/words.js';
import { directive } from '../migrations/directives.js';
import type { Catalog } from '../objects/catalog.js';
import type { State } from '../objects/model.js';
import { doBlock, ident } from '../sql/quote.js';
import { plan, stepsOf, type Step } from './plan.js';
import { PlanFailure, prove } from './prove.js';
import { stateOf } from './state.js';
import { fileText } from './text.js';

/** The target may have had the schema before, with other things in it. */
function dropIfEmpty(schema: string): string {
  return doBlock(`drop schema ${ident(schema)}; exception when dependent_objects_still_exist then null;`);
}

export interface Undo {
  readonly text: string;
  /** Nothing if the change cannot be undone. */
  readonly steps: readonly Step[] | undefined;
}

export function irreversible(reason: string): Undo {
  return { text: fileText([directive('irreversible', reason)], []), steps: undefined };
}

/** The way back from `catalog`, which is the shadow as it stands, proved there. */
export async function undoOf(
  connection: Connection,
  catalog: Catalog,
  applied: State,
  original: State,
): Promise<Undo> {
  const now = stateOf(catalog, (key) => applied.items.has(key));
  // An old body may no longer suit the tables, and must come back all the same.
  const back = plan(now, original, { unchecked: true });
  const [obstacle] = back.obstacles;
  if (obstacle)
    return irreversible(
      `${obstacle.key} cannot be put back while ${list(obstacle.blockers.map(({ description }) => description))} depends on it`,
    );

  const schemas = new Set(
    [...applied.items.values()]
      .map(({ actual }) => actual.name[0])
      .filter((schema) => !original.schemas.has(schema)),
  );
  const steps = [
    ...stepsOf(back),
    ...(schemas.size > 0 ? [{ statements: [...schemas].sort().map(dropIfEmpty) }] : []),
  ];
  try {
    if (steps.length > 0) await connection.tentatively(() => prove(connection, steps, now, original));
    return { text: fileText([], steps), steps };
  } catch (error) {
    if (error instanceof PlanFailure)
      return irreversible(`${error.key ?? 'an object'} cannot be put back: ${error.message}`);
    throw error;
  }
}

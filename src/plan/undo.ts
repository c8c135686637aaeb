import type { Connection } from '../database/connection.js';
import { list } from '../diagnostics/words.js';
import { directive } from '../migrations/directives.js';
import type { Catalog } from '../objects/catalog.js';
import { newLabels, usesLabels } from '../objects/enum/labels.js';
import type { State } from '../objects/model.js';
import { doBlock, ident, literal } from '../sql/quote.js';
import { plan, stepsOf, type Step } from './plan.js';
import { PlanFailure, prove } from './prove.js';
import { sameIn } from './state.js';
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
  lost: readonly string[] = [],
): Promise<Undo> {
  const now = sameIn(catalog, applied);
  // An old body may no longer suit the tables, and must come back all the same.
  const inPlace = plan(now, original, { unchecked: true });
  // A label that is added back cannot be used in the same transaction, but one of a type that is made afresh can.
  const written = inPlace.changes.flatMap(({ after }) => after ?? []);
  const regrown = inPlace.changes.flatMap(({ before, after }) =>
    before && newLabels(before.actual, after?.source).some(({ labels }) => usesLabels(written, labels))
      ? before.key
      : [],
  );
  const afresh =
    regrown.length > 0 ? plan(now, original, { unchecked: true, rebuild: new Set(regrown) }) : inPlace;
  const back = afresh.obstacles.length === 0 ? afresh : inPlace;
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
    ...lost.map((key) => ({
      statements: [
        doBlock(
          `raise warning '%', ${literal(`${key} went with its table, and does not come back with it: declare it again, and generate`)};`,
        ),
      ],
    })),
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

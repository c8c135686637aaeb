import { failure } from '../../diagnostics/diagnostic.js';
import { describeFailure } from '../../migrations/execute.js';
import type { Catalog } from '../../objects/catalog.js';
import type { State } from '../../objects/model.js';
import { blocked, blockersOf, undroppableIn } from '../../plan/blockers.js';
import { plan, type Plan } from '../../plan/plan.js';
import { Mentions } from '../../sql/mentions.js';
import { headOf, opening, type Statement } from '../../sql/script.js';
import { isBlocked, Rehearsal } from './rehearsal.js';

/** Our objects that use a column which the statement names; failing that, any that use something it names. */
function suspects(sql: string, catalog: Catalog, ours: State, known: ReadonlySet<string>): string[] {
  const mentions = new Mentions(sql);
  const using = (test: (column: string | undefined) => boolean): string[] =>
    [...ours.items.keys()].filter(
      (key) =>
        !known.has(key) &&
        catalog.objects.get(key)?.uses.some(({ name, column }) => mentions.has(name) && test(column)),
    );
  const precise = using((column) => column !== undefined && mentions.hasWord(column));
  return precise.length > 0 ? precise : using(() => true);
}

/** Past this many, trying each alone would take longer than rebuilding them all. */
const MOST_TO_SIFT = 40;

export const restoring = (from: State, to: State, rebuild: ReadonlySet<string>): Plan =>
  plan(from, to, { rebuild, unchecked: true });

/** Adds to `known` the least of our objects that must be down for these statements to run. Throws their failure if none would do. */
export async function findObstacles(
  file: Rehearsal,
  from: State,
  known: ReadonlySet<string>,
  first: number,
  end: number,
): Promise<Set<string>> {
  const failureWithout = (down: ReadonlySet<string>): ReturnType<Rehearsal['trial']> =>
    file.trial(() => file.run(restoring(from, from, down).takeDown, first, end));
  const down = new Set(known);
  for (let failed; (failed = await failureWithout(down));) {
    // What the statement drops may have had another name when these statements began.
    const texts = isBlocked(failed)
      ? [
          failed.statement.text,
          file.statements
            .slice(first, end)
            .map(({ text }) => text)
            .join(';'),
        ]
      : [];
    const more =
      texts.map((text) => suspects(text, from.catalog, from, down)).find(({ length }) => length > 0) ?? [];
    if (!isBlocked(failed) || more.length === 0) throw failed;
    const held = undroppableIn(from);
    const free = more.filter((key) => !held.has(key));
    const [stuck = ''] = more;
    if (free.length === 0)
      throw failure({
        ...blocked(stuck, 'rebuilt', blockersOf(stuck, from)),
        location: describeFailure(failed, '').location,
      });
    for (const key of free) down.add(key);
  }
  const added = [...down].filter((key) => !known.has(key));
  for (const key of added.length > 1 && added.length <= MOST_TO_SIFT ? added : []) {
    down.delete(key);
    if (await failureWithout(down)) down.add(key);
  }
  return down;
}

/**
 * An enum loses a label by being renamed, replaced and dropped. What takes it must be down from the rename on, since it
 * would follow the old type. Gives the index after the DROP, if this statement is such a rename.
 */
export function endOfReplacement(statements: readonly Statement[], at: number): number | undefined {
  const rename = statements[at];
  const name =
    rename && /^alter type .* rename to \S+$/.test(opening(rename))
      ? headOf(rename).at(-1)?.value
      : undefined;
  if (name === undefined) return undefined;
  const drop = statements.findIndex(
    (each, i) => i > at && opening(each).startsWith('drop type ') && new Mentions(each.text).hasWord(name),
  );
  return drop < 0 ? undefined : drop + 1;
}

import { list } from '../diagnostics/words.js';
import type { Problem } from '../dsl/origin.js';
import { nameOf, originOf } from '../objects/lowering.js';
import type { Declaration, Entry } from '../objects/model.js';
import { reach } from '../support/collections.js';

/** Whether a message names the object, as PostgreSQL's do when it is missing. */
export function namedIn(text: string, { name }: Declaration): boolean {
  const last = typeof name === 'string' ? nameOf(name)[1] : '';
  return last !== '' && new RegExp(`(?<![\\w$])${last.replace(/\W/g, '\\$&')}(?![\\w$])`).test(text);
}

/** Leaves out what failed only because something else did, and names cycles. */
export function explainFailures(
  failed: readonly Entry[],
  failures: ReadonlyMap<Entry, readonly Problem[]>,
  invalid: readonly Declaration[],
): Problem[] {
  const missing = (entry: Entry): string =>
    (failures.get(entry) ?? [])
      .filter(({ code }) => code === 'rejected')
      .map(({ message }) => message)
      .join(' ');
  const causes = new Map(
    failed.map((entry) => [
      entry,
      failed.filter(
        (other) => /does not exist/.test(missing(entry)) && namedIn(missing(entry), other.declaration),
      ),
    ]),
  );
  const reported = new Set<Entry>();
  return failed.flatMap((entry): readonly Problem[] => {
    const direct = causes.get(entry) ?? [];
    const cycle = [...reach(direct, (each) => causes.get(each) ?? [])].filter((each) =>
      reach([each], (other) => causes.get(other) ?? []).has(entry),
    );
    if (cycle.length < 2) {
      const isConsequence =
        direct.some((other) => other !== entry) ||
        invalid.some((declaration) => namedIn(missing(entry), declaration));
      return isConsequence ? [] : (failures.get(entry) ?? []);
    }
    if (reported.has(entry)) return [];
    for (const member of cycle) reported.add(member);
    const names = list(cycle.map(({ declaration }) => declaration.name).sort());
    const origin = failures.get(entry)?.[0]?.origin ?? originOf(entry);
    return [
      {
        code: 'cycle',
        origin,
        message: `${names} depend on each other, so none can be created first`,
        remedy: "Break the cycle. Only routines' bodies may refer to each other.",
      },
    ];
  });
}

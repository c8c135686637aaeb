import type { Catalog } from '../../objects/catalog.js';
import { belongsToTable, bodyOf } from '../../objects/index.js';
import { wordsIn } from '../../sql/mentions.js';
import { isDefinition, type Statement } from '../../sql/script.js';
import { groupBy, reach } from '../../support/collections.js';

/** Which objects hand-written statements may rely on. It errs on the side of more: the rest are left until the end. */

/** These reach objects that they do not name, or change the keys of objects. */
const REACHES_ALL =
  /\ball\s+(?:functions|routines|procedures|tables)\s+in\b|\bdefault\s+privileges\b|\brename\b|\bset\s+schema\b/i;

const reachesAll = ({ verb, text }: Statement): boolean =>
  (/^(?:alter|grant|revoke|do)$/.test(verb) && REACHES_ALL.test(text)) ||
  (verb === 'do' && /\bexecute\b/i.test(text));

/** The keys of what the statements may use, and of what `present` and those need in turn. */
export function reliedOn(
  statements: readonly Statement[],
  { objects }: Catalog,
  present: Iterable<string>,
): Set<string> {
  if (statements.some(reachesAll)) return new Set(objects.keys());
  const byName = groupBy(objects.values(), ({ definition }) => definition.name[1].toLowerCase());
  const namedIn = (sql: string): string[] =>
    [...wordsIn(sql)].flatMap((word) => byName.get(word) ?? []).map(({ key }) => key);
  const mayFire = !statements.every(isDefinition);
  const unnamed = [...objects.values()].filter(
    ({ definition, unmanagedDependents }) =>
      unmanagedDependents.length > 0 || (mayFire && belongsToTable(definition)),
  );
  return reach(
    [...present, ...statements.flatMap(({ text }) => namedIn(text)), ...unnamed.map(({ key }) => key)],
    (key) => {
      const object = objects.get(key);
      return object ? [...object.needs, ...namedIn(bodyOf(object.definition)?.sql ?? '')] : [];
    },
  );
}

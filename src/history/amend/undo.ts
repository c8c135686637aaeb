import type { Shadow } from '../../database/shadow.js';
import { directive } from '../../migrations/directives.js';
import { migrationOf, readUndo, undoPath } from '../../migrations/files.js';
import { parseMigration, type ParsedMigration } from '../../migrations/parse.js';
import type { State } from '../../objects/model.js';
import { undroppableIn } from '../../plan/blockers.js';
import { stepsText } from '../../plan/text.js';
import { isDefinition } from '../../sql/script.js';
import { withoutSections, withSections } from '../sections.js';
import { restoring } from './obstacles.js';
import { Rehearsal } from './rehearsal.js';

const UNWRITTEN = `${directive('irreversible', 'nothing here undoes the hand-written statements yet')}\n`;

/**
 * Our objects would stand in the way of the user's undo script just as they did of the migration. The shadow has run
 * the amended file, after which our objects are `now`. Nothing is returned if the sections do not work.
 */
export async function amendUndo(
  shadow: Shadow,
  migration: ParsedMigration,
  now: State,
  original: State,
  rebuilt: ReadonlySet<string>,
): Promise<ParsedMigration | undefined> {
  const written = readUndo(migration);
  // No host looks for an undo script that is not there.
  if (migration.hosted && !written) return undefined;
  const undo = withoutSections(
    parseMigration(written ?? migrationOf(migration.name, undoPath(migration), UNWRITTEN)),
  );
  if (undo.noTransaction) return undefined;
  // What is new goes first, unless it is what the user's statements stand on.
  const held = undroppableIn(now);
  const added = [...now.items.keys()].filter((key) => !original.items.has(key) && !held.has(key));
  const { takeDown, build } = restoring(now, original, new Set([...rebuilt, ...added]));
  const around = (first: number, end: number): ParsedMigration =>
    withSections(undo, [
      { name: 'take-down', before: first, body: stepsText(takeDown) },
      { name: 'put-back', before: end, body: stepsText(build) },
    ]);
  const file = new Rehearsal(shadow, undo);
  const { statements } = file;
  // The user's own part may be written later, when nothing would add the sections.
  if (statements.length === 0) return undo.irreversible === undefined ? undefined : around(0, 0);

  // Data changes at either end stay outside, where triggers fire.
  const definitions = statements.flatMap((statement, i) => (isDefinition(statement) ? i : []));
  const ranges = [
    [definitions[0] ?? 0, (definitions.at(-1) ?? statements.length - 1) + 1],
    [0, statements.length],
  ] as const;
  for (const [first, end] of ranges) {
    const failed = await file.trial(async () => {
      await file.run([], 0, first);
      await file.run(takeDown, first, end);
      await file.run(build, end, statements.length);
    });
    if (!failed) return around(first, end);
  }
  return undefined;
}

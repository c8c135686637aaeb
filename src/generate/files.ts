import { existsSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { History } from '../history/replay.js';
import { undoPath } from '../migrations/files.js';
import { nextName } from '../migrations/naming.js';
import { ownershipAfter } from '../migrations/ownership.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { withBreaking, type Hazard } from '../plan/hazard.js';
import { fileText, hazardLines } from '../plan/text.js';
import type { Settings } from '../project/config.js';
import type { FileChange } from '../support/files.js';
import type { Outcome } from './outcome.js';
import type { Draft } from './prove.js';

/** The last stage: which files to write, move and delete. Nothing is written here. */

function draftChanges(
  { migrations: folder }: Settings,
  files: readonly ParsedMigration[],
  drafts: readonly Draft[],
  words: string | undefined,
): FileChange[][] {
  let last = files.at(-1)?.name;
  return drafts.map((draft) => {
    const name = (last = nextName(last, words ?? draft.words, new Date()));
    const path = join(folder, `${name}.sql`);
    return [
      { path: undoPath({ name, path }), content: draft.undo.text },
      { path, content: fileText([...draft.header, ...hazardLines(draft.hazards)], draft.steps) },
    ];
  });
}

/** Superseded files are moved aside, not deleted: someone may have added to one by hand. */
function supersession(
  { migrations: folder, cwd }: Settings,
  { migration, reason }: History['superseded'][number],
): { changes: FileChange[]; warning: Diagnostic } {
  const aside = join(folder, 'superseded', basename(migration.path));
  const moves = [
    [migration.path, aside],
    [undoPath(migration), undoPath({ ...migration, path: aside })],
  ] as const;
  return {
    changes: moves
      .filter(([from]) => existsSync(from))
      .flatMap(([from, to]) => [
        { path: to, content: readFileSync(from) },
        { path: from, content: undefined },
      ]),
    warning: {
      severity: 'warning',
      code: 'branch-conflict',
      message: `${migration.name} cannot run after the files that a merge put before it (${reason}), so a new migration takes its place`,
      location: locationAt(migration.path, migration.text, 0),
      remedy: `It is moved to ${relative(cwd, aside)}. If it is already deployed, move it back, delete the other branch's generated files and the new one, and generate again.`,
    },
  };
}

export function migrationChanges(
  settings: Settings,
  files: readonly ParsedMigration[],
  { amendments, superseded }: History,
  proved: readonly Draft[],
  ofWrappers: readonly Hazard[],
  words: string | undefined,
): Omit<Outcome, 'coverage'> {
  const drafts = proved.map((draft) =>
    draft === proved.at(-1) ? { ...draft, hazards: withBreaking(draft.hazards, ofWrappers) } : draft,
  );
  const written = draftChanges(settings, files, drafts, words);
  const amended = amendments.flatMap(({ migration, undo }) => [...(undo ? [undo] : []), migration]);
  const moved = superseded.map((each) => supersession(settings, each));
  return {
    changes: [
      ...moved.flatMap(({ changes }) => changes),
      ...amended.map(({ path, text }) => ({ path, content: text })),
      ...written.flat(),
    ],
    migrations: [
      ...amendments.map(({ migration }) => migration.path),
      ...written.flatMap((pair) => pair[1]?.path ?? []),
    ],
    hazards: withBreaking(
      [...amendments, ...proved].flatMap(({ hazards }) => hazards),
      ofWrappers,
    ),
    conflicts: ownershipAfter(files).conflicts,
    warnings: moved.map(({ warning }) => warning),
  };
}

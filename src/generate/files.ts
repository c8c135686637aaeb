import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { History } from '../history/replay.js';
import { writeHistory } from '../hosts/index.js';
import { undoPath } from '../migrations/files.js';
import { ownershipAfter } from '../migrations/ownership.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { withBreaking, type Hazard } from '../plan/hazard.js';
import { fileText, hazardLines } from '../plan/text.js';
import type { Settings } from '../project/config.js';
import type { FileChange } from '../support/files.js';
import { hostRemarks } from './host.js';
import type { Outcome } from './outcome.js';
import type { Draft } from './prove.js';

/** The last stage: which files to write, move and delete. Nothing is written here. */

/** Superseded files are moved aside, not deleted: someone may have added to one by hand. */
function supersession(
  { migrations: folder, cwd, host }: Settings,
  { migration, reason }: History['superseded'][number],
): { changes: FileChange[]; warning: Diagnostic } {
  // A host may take anything in its folder for a migration.
  const asideOf = (path: string): string =>
    join(host ? dirname(folder) : folder, 'superseded', relative(folder, path));
  const aside = asideOf(migration.path);
  const moves = [...new Set([migration.path, undoPath(migration)])].map(
    (path) => [path, asideOf(path)] as const,
  );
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

export async function migrationChanges(
  settings: Settings,
  files: readonly ParsedMigration[],
  { amendments, superseded }: History,
  proved: readonly Draft[],
  ofWrappers: readonly Hazard[],
  words: string | undefined,
): Promise<Omit<Outcome, 'coverage'>> {
  const drafts = proved.map((draft) =>
    draft === proved.at(-1) ? { ...draft, hazards: withBreaking(draft.hazards, ofWrappers) } : draft,
  );
  const written = await writeHistory(settings, files, {
    added: drafts.map((draft) => ({
      words: words ?? draft.words,
      text: fileText([...draft.header, ...hazardLines(draft.hazards)], draft.steps),
      undo: draft.undo.text,
    })),
    amended: amendments,
    removed: superseded.map(({ migration }) => migration),
  });
  const moved = superseded.map((each) => supersession(settings, each));
  const amended = amendments.map(({ migration }) => migration);
  const migrations = [...amended.map(({ path }) => path), ...written.paths];
  const schemas = drafts.flatMap((draft) => draft.schemas);
  const { notes, warnings } = await hostRemarks(settings, files, amended, schemas, migrations.length > 0);
  return {
    changes: [...moved.flatMap(({ changes }) => changes), ...written.changes],
    migrations,
    hazards: withBreaking(
      [...amendments, ...proved].flatMap(({ hazards }) => hazards),
      ofWrappers,
    ),
    conflicts: ownershipAfter(files).conflicts,
    warnings: [...moved.map(({ warning }) => warning), ...warnings],
    notes,
  };
}

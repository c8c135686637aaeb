import { existsSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { unreachableNames } from '../codegen/casing.js';
import type { Model } from '../codegen/model.js';
import { CommandError, locationAt, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import { undoPath } from '../migrations/files.js';
import { migrationWarnings } from '../migrations/ignored.js';
import { nextName } from '../migrations/naming.js';
import { ownershipAfter } from '../migrations/ownership.js';
import type { ParsedMigration } from '../migrations/parse.js';
import type { Settings } from '../project/config.js';
import type { FileChange } from '../support/files.js';
import { replayHistory, type History } from '../history/replay.js';
import type { Coverage, Outcome } from './outcome.js';
import { propose, type Proposal } from './plan.js';
import type { Workspace } from '../pipeline/workspace.js';
import { modelOf, wrapperChanges } from './wrappers.js';

function draftChanges(
  { migrations: folder }: Settings,
  files: readonly ParsedMigration[],
  { drafts }: Proposal,
  words: string | undefined,
): FileChange[][] {
  let last = files.at(-1)?.name;
  return drafts.map((draft) => {
    const name = (last = nextName(last, words ?? draft.words, new Date()));
    const path = join(folder, `${name}.sql`);
    return [
      { path: undoPath({ name, path }), content: draft.undo.text },
      { path, content: draft.text },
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

export const coverageOf = ({ project }: Workspace, { desired: { checked } }: Proposal): Coverage => ({
  declarations: project.entries.length,
  bodies: checked.bodies,
  passedOver: checked.passedOver,
});

/** Throws if the config makes an error of any. */
export function warningsOf(
  settings: Settings,
  files: readonly ParsedMigration[],
  { desired }: Proposal,
  model: Model,
): Diagnostic[] {
  const names = settings.casing === 'camel' ? unreachableNames(model) : [];
  const found = [
    ...migrationWarnings(settings, files),
    ...withLevels(names, settings.checks),
    ...desired.warnings,
  ];
  throwIfErrors(found);
  return found;
}

/** Does all of `generate` but the writing. */
export async function runPipeline(
  workspace: Workspace,
  files: readonly ParsedMigration[],
  words: string | undefined,
): Promise<Outcome> {
  const { project, progress } = workspace;
  const { settings } = project;
  const history = await replayHistory(workspace, files).catch((error: unknown) => {
    throw error instanceof CommandError
      ? new CommandError([...new Set([...error.diagnostics, ...project.diagnostics])])
      : error;
  });
  const proposal = await propose(workspace, history.migrations);
  // What is left needs no database, and can use its memory.
  await workspace.shadow.close();
  progress('writing wrappers');
  const model = modelOf(project, proposal.desired, proposal.catalog);
  const warnings = warningsOf(settings, files, proposal, model);
  const wrappers = wrapperChanges(settings.generated, model);

  const drafts = draftChanges(settings, files, proposal, words);
  const amended = history.amendments.flatMap(({ migration, undo }) => [...(undo ? [undo] : []), migration]);
  const superseded = history.superseded.map((each) => supersession(settings, each));
  return {
    changes: [
      ...wrappers,
      ...superseded.flatMap(({ changes }) => changes),
      ...amended.map(({ path, text }) => ({ path, content: text })),
      ...drafts.flat(),
    ],
    migrations: [
      ...history.amendments.map(({ migration }) => migration.path),
      ...drafts.flatMap((pair) => pair[1]?.path ?? []),
    ],
    hazards: [...history.amendments, ...proposal.drafts].flatMap(({ hazards }) => hazards),
    conflicts: ownershipAfter(files).conflicts,
    warnings: [...warnings, ...superseded.map(({ warning }) => warning)],
    coverage: coverageOf(workspace, proposal),
  };
}

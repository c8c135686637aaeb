import { isDependencyFailure, StatementFailure } from '../migrations/execute.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { replayFailure, replayOne } from '../migrations/replay.js';
import { withoutSections } from './sections.js';
import { amend, type Amendment } from './amend.js';
import { isNewlyMerged } from './merges.js';
import type { Workspace } from '../pipeline/workspace.js';

/** The migrations as they must be in order to run. */
export interface History {
  readonly migrations: readonly ParsedMigration[];
  readonly amendments: readonly Amendment[];
  /** Generated files that cannot run after those that a merge put before them. */
  readonly superseded: readonly { readonly migration: ParsedMigration; readonly reason: string }[];
}

async function failureOf(
  { shadow }: Workspace,
  migration: ParsedMigration,
): Promise<StatementFailure | undefined> {
  try {
    await replayOne(shadow, migration);
    return undefined;
  } catch (error) {
    if (error instanceof StatementFailure) return error;
    throw error;
  }
}

/** Runs a hand-written file that has failed, with sections written for it afresh. */
async function repair(
  workspace: Workspace,
  earlier: readonly ParsedMigration[],
  migration: ParsedMigration,
  failed: StatementFailure,
  later: readonly ParsedMigration[],
): Promise<Amendment> {
  if (migration.generatedAfter !== undefined || migration.noTransaction) throw failed;
  const plain = withoutSections(migration);
  const again = plain === migration ? failed : await failureOf(workspace, plain);
  if (!again) return { migration: plain, undo: undefined, hazards: [] };
  if (!isDependencyFailure(again)) throw again;
  const amendment = await amend(workspace, earlier, again, later);
  await replayOne(workspace.shadow, amendment.migration);
  return amendment;
}

/** Brings the shadow up to the last migration, repairing what can be repaired on the way. */
export async function replayHistory(
  workspace: Workspace,
  files: readonly ParsedMigration[],
): Promise<History> {
  const { shadow, progress } = workspace;
  const migrations = files.slice(0, shadow.head);
  const amendments: Amendment[] = [];
  const superseded: History['superseded'][number][] = [];
  const started = performance.now();
  for (const [index, migration] of [...files.entries()].slice(shadow.head)) {
    progress(`replaying migrations ${index + 1}/${files.length}`);
    const failed = await failureOf(workspace, migration);
    if (!failed) {
      migrations.push(migration);
    } else if (isNewlyMerged(files, index)) {
      superseded.push({ migration, reason: failed.message });
    } else {
      const amendment = await repair(workspace, migrations, migration, failed, files.slice(index + 1)).catch(
        (error: unknown) => {
          throw error instanceof StatementFailure ? replayFailure(error) : error;
        },
      );
      amendments.push(amendment);
      migrations.push(amendment.migration);
    }
  }
  await shadow.remember(migrations, performance.now() - started);
  return { migrations, amendments, superseded };
}

import { shareReading } from '../catalog/saved.js';
import type { Shadow } from '../database/shadow.js';
import { CommandError, failure } from '../diagnostics/diagnostic.js';
import { replacedBy } from '../migrations/directives.js';
import { describeFailure, isDependencyFailure, StatementFailure } from '../migrations/execute.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { replayFailure, replayOne } from '../migrations/replay.js';
import type { Project } from '../project/declarations.js';
import type { Progress } from '../support/progress.js';
import { amend, type Amendment, type Surroundings } from './amend/index.js';
import { isMissing, namedBy } from './amend/wanted.js';
import { isNewlyMerged } from './merges.js';
import { sectionsIn, withoutSections } from './sections.js';

/** The migrations as they must be in order to run. */
export interface History {
  readonly migrations: readonly ParsedMigration[];
  readonly amendments: readonly Amendment[];
  /** Generated files that cannot run after those that a merge put before them. */
  readonly superseded: readonly { readonly migration: ParsedMigration; readonly reason: string }[];
}

async function failureOf(shadow: Shadow, migration: ParsedMigration): Promise<StatementFailure | undefined> {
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
  shadow: Shadow,
  migration: ParsedMigration,
  failed: StatementFailure,
  surroundings: Surroundings,
): Promise<Amendment> {
  if (migration.generatedAfter !== undefined || migration.noTransaction || replacedBy(migration).length > 0)
    throw failed;
  if (migration.hosted?.program?.isTextWhole === false) throw failed;
  const plain = withoutSections(migration);
  const again = plain === migration ? failed : await failureOf(shadow, plain);
  if (!again && migration.hosted?.program && sectionsIn(migration.text).length === 0) throw failed;
  if (!again) return { migration: plain, undo: undefined, hazards: [] };
  if (!isDependencyFailure(again) && !isMissing(again)) throw again;
  const amendment = await amend(shadow, plain, surroundings);
  await replayOne(shadow, amendment.migration);
  return amendment;
}

const INVALID_VALUE = '22P02';

const CANNOT_AMEND =
  'If a declared object is in its way, give this statement a migration of its own. `routines generate` can then make room for it.';

/** A section can neither commit a new enum label, nor stand in a file that has no transaction. */
function explain(failed: StatementFailure, migration: ParsedMigration, { entries }: Project): CommandError {
  const isAwaited =
    (isMissing(failed) || failed.fault.code === INVALID_VALUE) && namedBy(failed.message, entries).length > 0;
  const remedy =
    'If this is declared in the same change, move the file away and generate. Then put it back under a name that sorts last.';
  if (isAwaited) return failure(describeFailure(failed, remedy));
  const isBlocked = isDependencyFailure(failed) && (migration.noTransaction || migration.hosted?.program);
  return isBlocked ? failure(describeFailure(failed, CANNOT_AMEND)) : replayFailure(failed);
}

/** Brings the shadow up to the last migration, repairing what can be repaired on the way. */
export async function replayHistory(
  project: Project,
  shadow: Shadow,
  files: readonly ParsedMigration[],
  progress: Progress,
  carries = false,
): Promise<History> {
  const migrations = files.slice(0, shadow.head);
  const amendments: Amendment[] = [];
  const superseded: History['superseded'][number][] = [];
  const [{ root }, snapshot] = [project.settings, shadow.snapshot()];
  if (shadow.head > 0) await shareReading(shadow, root);
  const started = performance.now();
  for (const [index, migration] of [...files.entries()].slice(shadow.head)) {
    progress(`replaying migrations ${index + 1}/${files.length}`);
    const failed = await failureOf(shadow, migration);
    if (!failed) {
      migrations.push(migration);
    } else if (isNewlyMerged(files, index)) {
      superseded.push({ migration, reason: failed.message });
    } else {
      const surroundings = { project, earlier: migrations, later: files.slice(index + 1), carries, progress };
      const amendment = await repair(shadow, migration, failed, surroundings).catch((error: unknown) => {
        const found = error instanceof StatementFailure ? explain(error, migration, project) : error;
        // The run ends here, so this is the last chance to report mistakes in the declarations.
        throw found instanceof CommandError
          ? new CommandError([...new Set([...found.diagnostics, ...project.diagnostics])])
          : found;
      });
      amendments.push(amendment);
      migrations.push(amendment.migration);
    }
  }
  await shadow.remember(migrations, performance.now() - started);
  if (shadow.snapshot() !== snapshot) await shareReading(shadow, root);
  return { migrations, amendments, superseded };
}

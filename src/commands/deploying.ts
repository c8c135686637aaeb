import { withDatabase } from '../database/open.js';
import type { Target } from '../database/target.js';
import {
  withDeploy,
  type Deploy,
  type DeployEvent,
  type Limits,
  type MigrationNotice,
} from '../migrations/deploy.js';
import type { Migration } from '../migrations/files.js';
import { checkWhole } from './run.js';

export interface DeployOptions extends Limits {
  /** Makes every check, and changes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Told of each file as it is applied, and of each wait. */
  readonly onEvent?: ((event: DeployEvent & { readonly database: string }) => void) | undefined;
  /** Told of each warning and notice that a file's statements raise. */
  readonly onNotice?: ((notice: MigrationNotice & { readonly database: string }) => void) | undefined;
}

export function checkLimits({ lockTimeout, lockRetries, statementTimeout }: Limits): void {
  checkWhole({
    'the lock timeout': lockTimeout,
    'the number of lock retries': lockRetries,
    'the statement timeout': statementTimeout,
  });
}

/** Opens a database for a command that may change its ledger. */
export function deploying<T>(
  target: Target,
  migrations: readonly Migration[],
  options: DeployOptions,
  work: (deploy: Deploy) => Promise<T>,
): Promise<T> {
  checkLimits(options);
  const report = (event: DeployEvent): void => options.onEvent?.({ ...event, database: target.label });
  return withDatabase(
    target,
    { scripts: migrations.map(({ text }) => text), readOnly: options.dryRun },
    (database) =>
      withDeploy(database, options, report, work, (notice) =>
        options.onNotice?.({ ...notice, database: target.label }),
      ),
  );
}

import type { MigrateResult } from '../commands/index.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import { DATABASE, DEPLOY, texts, toggle, whole } from './options.js';
import { deployListeners, reportDrift, reportMigrate, reportStatus } from './reports.js';
import { run, type Cli } from './run.js';
import type { Terminal } from './terminal.js';

/** The commands that work on a database. */
export function databaseCommands(cli: Cli): void {
  cli
    .command(
      'migrate',
      'Apply pending migrations',
      (args) =>
        args
          .options({
            ...DATABASE,
            url: texts('The database; give it again for each further one'),
            ...DEPLOY,
            concurrency: whole('concurrency', 'How many databases to migrate at once (default 4)'),
            'allow-out-of-order': toggle('Apply a late file even if a later one changed the same object'),
            baseline: {
              type: 'string',
              describe: 'Only record files as applied: up to the baseline, or the one named',
            },
          })
          .example('$0 migrate --url pglite:./db', 'An embedded database')
          .example('$0 migrate --url "$SHARD_1" --url "$SHARD_2"', ''),
      (argv) => {
        const report = (terminal: Terminal, result: MigrateResult): void =>
          reportMigrate(terminal, result, { ...argv, isBaseline: argv.baseline !== undefined });
        const command = async (terminal: Terminal): Promise<MigrateResult> => {
          const { migrate } = await import('../commands/migrate.js');
          const isSeveral = (argv.url?.length ?? 0) > 1;
          return migrate({
            ...argv,
            baseline: argv.baseline === '' || argv.baseline,
            ...deployListeners(terminal, isSeveral),
          }).catch((error: unknown) => {
            if (isSeveral && error instanceof CommandError && error.report)
              report(terminal, error.report as MigrateResult);
            throw error;
          });
        };
        return run(argv, command, report);
      },
    )
    .command(
      'status',
      'List applied and pending migrations',
      (args) => args.options(DATABASE).example('$0 status --json', ''),
      (argv) =>
        run(
          argv,
          async () => (await import('../commands/status.js')).status(argv),
          (terminal, result) => {
            reportStatus(terminal, result);
            return result.migrations.some(({ state }) =>
              ['edited', 'missing', 'unfinished', 'skipped'].includes(state),
            );
          },
        ),
    )
    .command(
      'rollback',
      'Undo the migration that was applied last',
      (args) => args.options({ ...DATABASE, ...DEPLOY }).example('$0 rollback --dry-run', ''),
      (argv) =>
        run(
          argv,
          async (terminal) =>
            (await import('../commands/rollback.js')).rollback({
              ...argv,
              ...deployListeners(terminal, false),
            }),
          (terminal, { undone }) =>
            terminal.say(
              undone === null
                ? 'There is nothing to undo.'
                : `${argv.dryRun ? 'Would undo' : 'Undid'} ${undone}`,
            ),
        ),
    )
    .command(
      'resolve',
      'Let a no-transaction file that stopped go on',
      (args) =>
        args
          .options({
            ...DATABASE,
            retry: toggle('Run the statement that stopped it again'),
            skip: toggle('Take that statement for done'),
          })
          .check(({ retry, skip }) => Boolean(retry) !== Boolean(skip) || 'Give either --retry or --skip')
          .example('$0 resolve --retry', ''),
      (argv) =>
        run(
          argv,
          async () =>
            (await import('../commands/resolve.js')).resolve({
              ...argv,
              action: argv.skip ? 'skip' : 'retry',
            }),
          (terminal, { resolved }) =>
            terminal.say(`${resolved} will go on at the next \`routines migrate\`.`),
        ),
    )
    .command(
      'drift',
      'Compare a database with its applied migrations',
      (args) => args.options(DATABASE).example('$0 drift --url "$REPLICA"', ''),
      (argv) =>
        run(
          argv,
          async ({ progress }) =>
            (await import('../commands/drift.js')).drift({ ...argv, onProgress: progress }),
          (terminal, result) => {
            reportDrift(terminal, result);
            return result.differences.length > 0;
          },
        ),
    );
}

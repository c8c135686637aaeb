import { once } from 'node:events';
import yargs, { type Argv } from 'yargs';
import type { InitOptions, MigrateResult } from '../commands/index.js';
import { toolVersion } from '../database/cache.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import { HOST_NAMES } from '../dsl/config.js';
import { descriptionText, mermaid } from './descriptions.js';
import { DATABASE, DEPLOY, GLOBAL, STRICT, text, texts, toggle, whole } from './options.js';
import {
  deployListeners,
  reportDev,
  reportDrift,
  reportGenerate,
  reportInit,
  reportMigrate,
  reportPull,
  reportSquash,
  reportStatus,
} from './reports.js';
import { Terminal } from './terminal.js';

export class UsageError extends Error {}

/** Runs a command, and prints its result or its failure. `report` returns true if the command found something. */
async function run<Result>(
  json: boolean | undefined,
  command: (terminal: Terminal) => Promise<Result>,
  report: (terminal: Terminal, result: Result) => unknown,
): Promise<void> {
  const terminal = new Terminal(json === true);
  try {
    const result = await command(terminal);
    terminal.json(result);
    if (report(terminal, result) === true) process.exitCode = 1;
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    terminal.json({ ...(error.report as object | undefined), diagnostics: error.diagnostics });
    terminal.diagnostics(error.diagnostics);
    process.exitCode = error.diagnostics.some(({ code }) => code === 'bad-usage') ? 2 : 1;
  } finally {
    terminal.clear();
  }
}

function authoringCommands(cli: Argv<{ json: boolean | undefined; config: string | undefined }>): void {
  cli
    .command(
      'init',
      'Write a config, the folders and a first routine',
      (args) =>
        args
          .options({
            host: {
              ...text('host', 'The tool that owns the migrations; recognised unless given'),
              choices: [...HOST_NAMES, 'none'],
            },
          })
          .example('$0 init', ''),
      (argv) =>
        run(
          argv.json,
          async () =>
            (await import('../commands/init.js')).init({ ...argv, host: argv.host as InitOptions['host'] }),
          reportInit,
        ),
    )
    .command(
      'generate',
      'Check the declarations; write migrations and wrappers',
      (args) =>
        args
          .options({
            name: text('name', "The words in the migration's file name"),
            'carry-dependents': toggle('Also rebuild hand-written objects that stand in the way'),
            'fail-on-breaking': toggle('Fail if the previous wrappers would break'),
            ...STRICT,
          })
          .example('$0 generate --name "add discounts"', ''),
      (argv) =>
        run(
          argv.json,
          async ({ progress }) =>
            (await import('../commands/generate.js')).generate({ ...argv, onProgress: progress }),
          reportGenerate,
        ),
    )
    .command(
      'check',
      'Make the same checks; fail if generate would change a file',
      (args) =>
        args
          .options({ ...STRICT, url: text('url', "Also compare the files with this database's ledger") })
          .example('$0 check --strict', 'In CI'),
      (argv) =>
        run(
          argv.json,
          async ({ progress }) =>
            (await import('../commands/check.js')).check({ ...argv, onProgress: progress }),
          reportGenerate,
        ),
    )
    .command(
      'new <name>',
      'Write an empty migration for hand-written SQL',
      (args) =>
        args.positional('name', { type: 'string', demandOption: true }).example('$0 new add_invoices', ''),
      (argv) =>
        run(
          argv.json,
          async () => (await import('../commands/new.js')).newMigration(argv),
          (terminal, { file }) => terminal.say(`Wrote ${file}`),
        ),
    )
    .command(
      'squash',
      'Replace all migrations by one baseline',
      (args) => args.example('$0 squash', ''),
      (argv) =>
        run(
          argv.json,
          async ({ progress }) =>
            (await import('../commands/squash.js')).squash({ ...argv, onProgress: progress }),
          reportSquash,
        ),
    )
    .command(
      'dev',
      'Watch; keep the wrappers and a development database up to date',
      (args) =>
        args
          .options({
            url: text('url', 'A development database of your own'),
            port: whole('port', 'Where to serve the embedded one'),
            reset: toggle('Empty the embedded one first'),
          })
          .example('$0 dev --port 5433', ''),
      (argv) =>
        run(
          argv.json,
          async (terminal) => {
            const stopped = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
            const server = await (
              await import('../commands/dev.js')
            ).dev({ ...argv, onUpdate: (update) => reportDev(terminal, update) });
            terminal.json({ url: server.url }, 0);
            terminal.say(`Watching. The development database is ${server.url}`);
            await stopped.then(() => server.close());
            return { stopped: true };
          },
          () => undefined,
        ),
    )
    .command(
      'describe [name]',
      'Show what routines take and give, and what uses what',
      (args) =>
        args
          .positional('name', { type: 'string', describe: 'A SQL name or an export' })
          .options({
            mermaid: toggle('Draw the dependencies'),
            url: text('url', 'Describe this database instead'),
          })
          .conflicts('mermaid', 'json')
          .example('$0 describe billing.price_bills', ''),
      (argv) =>
        run(
          argv.json,
          async ({ progress }) =>
            (await import('../commands/describe.js')).describe({ ...argv, onProgress: progress }),
          (terminal, found) =>
            terminal.say(
              argv.mermaid
                ? mermaid(found)
                : found.map((each) => descriptionText(each, terminal.paint)).join('\n'),
            ),
        ),
    )
    .command(
      'pull',
      'Adopt an existing database',
      (args) =>
        args
          .options({
            url: DATABASE.url,
            schema: texts('A schema to adopt; all unless given'),
            from: text('from', 'A file from pg_dump --schema-only'),
          })
          .example('$0 pull --url postgres://localhost/shop --schema billing', ''),
      (argv) =>
        run(
          argv.json,
          async ({ progress }) =>
            (await import('../commands/pull.js')).pull({
              ...argv,
              schemas: argv.schema,
              onProgress: progress,
            }),
          reportPull,
        ),
    );
}

function databaseCommands(cli: Argv<{ json: boolean | undefined; config: string | undefined }>): void {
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
        return run(argv.json, command, report);
      },
    )
    .command(
      'status',
      'List applied and pending migrations',
      (args) => args.options(DATABASE).example('$0 status --json', ''),
      (argv) =>
        run(
          argv.json,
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
          argv.json,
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
          argv.json,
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
          argv.json,
          async ({ progress }) =>
            (await import('../commands/drift.js')).drift({ ...argv, onProgress: progress }),
          (terminal, result) => {
            reportDrift(terminal, result);
            return result.differences.length > 0;
          },
        ),
    );
}

export async function runProgram(args: readonly string[]): Promise<void> {
  const cli = yargs(args).scriptName('routines').usage('$0 <command>').locale('en').options(GLOBAL);
  authoringCommands(cli);
  databaseCommands(cli);
  await cli
    .completion('completion', 'Print a script for shell completion')
    .demandCommand(1, 'Name a command')
    .recommendCommands()
    .strict()
    .version(toolVersion())
    .alias('help', 'h')
    .example('$0 init && $0 generate', 'Start a project')
    .example('$0 migrate --url pglite:./db', 'Build an embedded database')
    .wrap(Math.min(110, process.stdout.columns || 110))
    .fail((message: string | null, error: unknown) => {
      throw message === null ? error : new UsageError(message);
    })
    .parseAsync();
}

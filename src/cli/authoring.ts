import { once } from 'node:events';
import type { CoverageResult, InitOptions } from '../commands/index.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import { HOST_NAMES } from '../dsl/config.js';
import { FORMATS } from './annotations.js';
import { reportCoverage } from './coverage.js';
import { descriptionText, mermaid } from './descriptions.js';
import { DATABASE, STRICT, text, texts, toggle, whole } from './options.js';
import { reportDev, reportGenerate, reportInit, reportPull, reportSquash } from './reports.js';
import { run, type Cli } from './run.js';

/** The commands that work on the project's files. */
export function authoringCommands(cli: Cli): void {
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
          argv,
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
          argv,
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
          .options({
            ...STRICT,
            url: text('url', "Also compare the files with this database's ledger"),
            format: { ...text('format', 'How to print what it finds'), choices: FORMATS },
          })
          .conflicts('format', 'json')
          .example('$0 check --strict', 'In CI'),
      (argv) =>
        run(
          argv,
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
          argv,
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
          argv,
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
          argv,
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
      'lsp',
      'Run a language server on standard input and output',
      (args) =>
        args
          .options({
            stdio: { type: 'boolean', hidden: true },
            clientProcessId: { type: 'number', hidden: true },
          })
          .example('$0 lsp', ''),
      async (argv) => (await import('../editor/server.js')).serve(argv.config),
    )
    .command(
      'coverage',
      'Report what test databases have recorded, and write lcov',
      (args) =>
        args
          .options({
            lcov: text('lcov', 'Where to write it (default coverage/routines.lcov)'),
            threshold: whole('threshold', 'Fail below this percentage of statements or of branches'),
          })
          .example('$0 coverage --threshold 80', ''),
      (argv) =>
        run(
          argv,
          async (terminal) =>
            (await import('../commands/coverage.js')).coverage(argv).catch((error: unknown) => {
              if (error instanceof CommandError && error.report)
                reportCoverage(terminal, error.report as CoverageResult);
              throw error;
            }),
          reportCoverage,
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
          argv,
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
          argv,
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

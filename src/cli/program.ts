import yargs from 'yargs';
import { toolVersion } from '../database/cache.js';
import { authoringCommands } from './authoring.js';
import { databaseCommands } from './deploying.js';
import { GLOBAL } from './options.js';

export class UsageError extends Error {}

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

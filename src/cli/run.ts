import type { Argv } from 'yargs';
import { CommandError } from '../diagnostics/diagnostic.js';
import type { Format } from './annotations.js';
import { Terminal } from './terminal.js';

export type Cli = Argv<{ json: boolean | undefined; config: string | undefined }>;

/** Runs a command, and prints its result or its failure. `report` returns true if the command found something. */
export async function run<Result>(
  { json, format }: { readonly json?: boolean | undefined; readonly format?: string | undefined },
  command: (terminal: Terminal) => Promise<Result>,
  report: (terminal: Terminal, result: Result) => unknown,
): Promise<void> {
  const terminal = new Terminal(json === true, format as Format | undefined);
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

#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { runProgram, UsageError } from './cli/program.js';
import { Terminal } from './cli/terminal.js';

// V8 would spend more time optimising the embedded PostgreSQL than a short run wins back. What is really hot still is.
setFlagsFromString('--wasm-tiering-budget=100000000');

// A reader such as `head` may stop reading, which must not stop a deploy.
process.stdout.on('error', () => undefined);

try {
  await runProgram(process.argv.slice(2));
} catch (error) {
  const isUsage = error instanceof UsageError;
  const stack = error instanceof Error ? error.stack : undefined;
  new Terminal(false).warn(
    isUsage
      ? `${error.message}\nSee \`routines --help\`.`
      : `This is a fault in pg-routines; please report it.\n${stack ?? String(error)}`,
  );
  process.exitCode = isUsage ? 2 : 1;
}

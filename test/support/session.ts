import { exec } from 'node:child_process';
import { join } from 'node:path';
import { CLI, REPOSITORY } from './project.js';

/** jiti stands in for tsx: both run a TypeScript file. */
const NPX = `npx() { tool=$1; shift; case $tool in
  routines) "${process.execPath}" "${CLI}" "$@";;
  tsx) "${process.execPath}" "${join(REPOSITORY, 'node_modules/jiti/lib/jiti-cli.mjs')}" "$@";;
  *) echo "no such tool: $tool";; esac; }`;

function run(command: string, cwd: string, url: string) {
  const env = { ...process.env, DATABASE_URL: url, NO_COLOR: '1', NODE_TEST_CONTEXT: undefined };
  return new Promise((resolve) =>
    exec(`${NPX}; { ${command}; } 2>&1`, { cwd, env }, (error, out) => resolve({ error, out })),
  );
}

/** The session as it goes now. Where it shows `...` for a command's output, that command need only succeed. */
export async function replayed(session: string, cwd: string, url: string) {
  let printed = '';
  for (const [, command, shown] of session.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
    const { error, out } = await run(command, cwd, url);
    const output =
      shown === '...\n' && !error ? shown : out.replace(/^\n+|\n+$/g, '') + (out.trim() ? '\n' : '');
    printed += `$ ${command}\n${output}`;
  }
  return printed
    .replaceAll(cwd, '/app')
    .replace(/postgres:\/\/[^\s@]*@127[\w.:/]*/g, 'postgres://localhost/shop')
    .replace(/ +$/gm, '');
}

export const withoutTimes = (text: string) => text.replace(/\d{13,14}/g, 'TIME').replace(/\d+ ms\b/g, 'N ms');

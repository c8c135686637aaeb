import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { codeOf, failure } from '../diagnostics/diagnostic.js';
import { decodeScript, UnknownEncoding } from '../migrations/encoding.js';
import { LEDGER_SCHEMA } from '../migrations/ledger.js';
import { escapeLineEnds } from '../sql/line-ends.js';
import { splitScript } from '../sql/script.js';
import { applyEdits } from '../support/edits.js';
import { withLf } from '../support/files.js';

/** A password on the command line would show in the list of processes. */
function connectionFor(url: string | undefined): { args: string[]; env: NodeJS.ProcessEnv } {
  const [, head = '', inAuthority, tail = ''] =
    /^(\w+:\/\/[^:/?@]*)(?::([^/?]*)(?=@))?(.*)$/s.exec(url ?? '') ?? [];
  const [path = '', query = ''] = tail.split('?');
  const parameters = new URLSearchParams(query);
  const password = inAuthority === undefined ? parameters.get('password') : decodeURIComponent(inAuthority);
  // These are known to pg, but not to libpq.
  if (parameters.get('sslmode') === 'no-verify' || parameters.get('ssl') === 'true')
    parameters.set('sslmode', 'require');
  for (const name of ['password', 'ssl', 'uselibpqcompat']) parameters.delete(name);
  const rest = parameters.size > 0 ? `?${parameters.toString().replaceAll('+', '%20')}` : '';
  return {
    args: url ? [`--dbname=${head}${path}${rest}`] : [],
    env: { ...process.env, ...(password ? { PGPASSWORD: password } : {}) },
  };
}

/**
 * Gives a dump LF line ends, and keeps each CRLF that is a value. In bodies and comments it is a line end like
 * any other. On Windows, pg_dump puts a CR before every LF.
 */
function normaliseDump(dump: string): string {
  const printed = /^.*\r\n/.test(dump) ? withLf(dump) : dump;
  if (!printed.includes('\r\n')) return printed;
  const edits = splitScript(printed)
    .statements.filter(({ verb }) => verb !== 'comment')
    .map(({ start, end, text }) => ({ start, end, text: escapeLineEnds(text) }));
  return withLf(applyEdits(printed, edits));
}

export function readDump(path: string): string {
  try {
    return normaliseDump(decodeScript(readFileSync(path)));
  } catch (error) {
    if (!(error instanceof UnknownEncoding)) throw error;
    throw failure({
      code: 'dump-failed',
      message: `cannot read ${path}: ${error.message}`,
      remedy: 'Make the dump with --encoding=UTF8.',
    });
  }
}

/** Only reads from the source. */
export async function dumpSchema(url: string | undefined, schemas: readonly string[]): Promise<string> {
  const { args, env } = connectionFor(url);
  const chosen = schemas.map((schema) => `--schema="${schema.replaceAll('"', '""')}"`);
  const flags = [
    '--schema-only',
    '--encoding=UTF8',
    '--no-password',
    '--no-subscriptions',
    '--no-tablespaces',
    `--exclude-schema=${LEDGER_SCHEMA}`,
  ];
  try {
    const { stdout } = await promisify(execFile)('pg_dump', [...flags, ...chosen, ...args], {
      env,
      maxBuffer: 2 ** 29,
    });
    return normaliseDump(stdout);
  } catch (error) {
    const isAbsent = codeOf(error) === 'ENOENT';
    throw failure({
      code: 'dump-failed',
      message: isAbsent
        ? 'there is no pg_dump on the PATH'
        : `pg_dump failed: ${String((error as { stderr?: unknown }).stderr).trim()}`,
      remedy: String((error as { stderr?: unknown }).stderr).includes('permission denied')
        ? 'Name the schemas that are yours with --schema, or connect as their owner.'
        : 'Install a pg_dump at least as new as the server, or make a dump with `pg_dump --schema-only` and pass it with --from.',
    });
  }
}

/** The major version of the server that a dump was made from, if it says. */
export function versionOfDump(dump: string): number | undefined {
  const [, major] = /^-- Dumped from database version (\d+)/m.exec(dump) ?? [];
  return major === undefined ? undefined : Number(major);
}

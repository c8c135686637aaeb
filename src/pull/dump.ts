import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { withDatabase } from '../database/open.js';
import type { Target } from '../database/target.js';
import { codeOf, failure } from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import { decodeScript, UnknownEncoding } from '../migrations/encoding.js';
import { LEDGER_SCHEMA } from '../migrations/ledger.js';
import { escapeLineEnds } from '../sql/line-ends.js';
import { ident } from '../sql/quote.js';
import { createSchema } from '../sql/schemas.js';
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

/** pg_dump leaves extensions out when it is given schemas. */
function extensionsFor(target: Target, schemas: readonly string[]): Promise<string> {
  return withDatabase(target, { scripts: [] }, async ({ connection }) => {
    const present = (await connection.run('select nspname from pg_catalog.pg_namespace')).map(
      ([name]) => name ?? '',
    );
    const absent = schemas.find((schema) => !present.includes(schema));
    if (absent !== undefined)
      throw failure({
        code: 'not-found',
        message: `${target.label} has no schema "${absent}"`,
        remedy: suggest(absent, present) ?? 'Correct --schema.',
      });
    const rows = await connection.run(`select extname, nspname from pg_catalog.pg_extension e
      join pg_catalog.pg_namespace n on n.oid = e.extnamespace where extname <> 'plpgsql' order by e.oid`);
    const statements = (schemas.length > 0 ? rows : []).flatMap(([name, schema]) => [
      ...(schema === 'public' || schema === 'pg_catalog' ? [] : [createSchema(schema ?? '')]),
      `create extension if not exists ${ident(name ?? '')} with schema ${ident(schema ?? '')}`,
    ]);
    return statements.map((statement) => `${statement};\n`).join('');
  });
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
export async function dumpSchema(target: Target, schemas: readonly string[]): Promise<string> {
  if (target.kind !== 'server')
    throw failure({
      code: 'dump-failed',
      message: 'pg_dump cannot read an embedded database',
      remedy: 'Give the URL of a server, or a dump with --from.',
    });
  const extensions = await extensionsFor(target, schemas);
  const { args, env } = connectionFor(target.url);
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
    return extensions + normaliseDump(stdout);
  } catch (error) {
    const isAbsent = codeOf(error) === 'ENOENT';
    throw failure({
      code: 'dump-failed',
      message: isAbsent
        ? 'there is no pg_dump on the PATH'
        : `pg_dump failed: ${String((error as { stderr?: unknown }).stderr).trim()}`,
      remedy:
        'Install a pg_dump at least as new as the server, or make a dump with `pg_dump --schema-only` and pass it with --from.',
    });
  }
}

import { resolve } from 'node:path';
import { failure } from '../diagnostics/diagnostic.js';
import { hidePasswords } from '../diagnostics/format.js';
import type { Settings } from '../project/config.js';

/** A database to connect to. A server without a `url` is the one that the PG* variables name. */
export type Target = { readonly label: string } & (
  | { readonly kind: 'server'; readonly url: string | undefined }
  | { readonly kind: 'embedded'; readonly folder: string }
);

export type ServerTarget = Extract<Target, { kind: 'server' }>;

const SERVER_URL = /^(postgres(?:ql)?:\/\/[^/?]*)(\/[^?]*)?(.*)$/s;

export function parseTarget(url: string, relativeTo: string): Target {
  const folder = /^pglite:(?:\/\/)?(.+)$/.exec(url)?.[1];
  if (folder) return { kind: 'embedded', folder: resolve(relativeTo, folder), label: url };
  const [, authority = '', path = '', query = ''] = SERVER_URL.exec(url) ?? [];
  // A password with a bare / or ? in it would end up in the host or the path, and so in messages.
  if (authority && !path.includes('@') && !/^[^=]*@/.test(query) && !url.includes('#')) {
    return {
      kind: 'server',
      url,
      label: hidePasswords(authority.replace(/\/\/([^:@]*):.*@/s, '//$1@') + path),
    };
  }
  throw failure({
    code: 'no-url',
    message: 'the database URL is not one that can be used',
    remedy:
      'Write postgres://user:password@host:port/database, with special characters percent-encoded, or pglite:./folder.',
  });
}

export function findTarget(given: string | undefined, { cwd, root, url }: Settings): Target {
  const { DATABASE_URL, PGHOST, PGPORT, PGDATABASE, PGUSER } = process.env;
  if (given !== undefined) return parseTarget(given, cwd);
  const configured = url ?? DATABASE_URL;
  if (configured) return parseTarget(configured, root);
  if ([PGHOST, PGPORT, PGDATABASE, PGUSER].some(Boolean)) {
    return {
      kind: 'server',
      url: undefined,
      label: `${PGHOST ?? 'localhost'}:${PGPORT ?? '5432'}/${PGDATABASE ?? PGUSER ?? ''}`,
    };
  }
  throw failure({
    code: 'no-url',
    message: 'no database was named',
    remedy:
      'Pass --url, or set "url" in the config, DATABASE_URL or PGHOST. For an embedded database: --url pglite:./db',
  });
}

/** The same server, but another database, whose name needs no escaping. */
export function urlOfDatabase(url: string, database: string): string {
  return url.replace(SERVER_URL, `$1/${database}$3`);
}

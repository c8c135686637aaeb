import type { CheckLevels } from '../diagnostics/severity.js';

export const HOST_NAMES = ['prisma', 'drizzle', 'kysely', 'supabase'] as const;

export type HostName = (typeof HOST_NAMES)[number];

/** The contents of `routines.config.ts`. Folders are relative to that file. */
export interface Config {
  /** The tool that owns and applies the migrations. Ours are then written in its format, among its own. */
  readonly host?: HostName;
  /** Where the declarations are; `routines` unless set. */
  readonly routines?: string;
  /** `migrations` unless set, or with `host` that tool's folder. */
  readonly migrations?: string;
  /** Where the wrappers go; `generated` unless set. */
  readonly generated?: string;
  /** How generated files import each other: `'.js'` unless set, `''` for a bundler, `'.ts'` for Deno and Node's type stripping. */
  readonly importExtension?: '.js' | '.ts' | '';
  /** `'camel'` makes argument and column names camelCase in TypeScript. */
  readonly casing?: 'preserve' | 'camel';
  readonly types?: {
    readonly int8?: 'bigint' | 'string' | 'number';
    readonly timestamptz?: 'Date' | 'string';
    /** With `'Date'` it is read and written as UTC, as Prisma and Drizzle do. */
    readonly timestamp?: 'string' | 'Date';
  };
  /** How much a check's findings count: `{ 'unused-argument': 'off' }`. */
  readonly checks?: CheckLevels;
  /** The database for `migrate` and its kin. `pglite:./folder` is an embedded one. */
  readonly url?: string | undefined;
  /** What the databases that you deploy to are like. */
  readonly target?: {
    /** The major version of the oldest. Everything is then checked on a server of that version. */
    readonly version?: number;
    /** Their `search_path`: `['public', 'extensions']`. */
    readonly searchPath?: readonly string[];
    /** A file of SQL for what they have before the first migration. It runs only in shadow, development and test databases. */
    readonly setup?: string;
  };
  /** Where to check, in place of the embedded PostgreSQL: for extensions that it lacks. */
  readonly shadow?: { readonly url: string } | { readonly container: string } | undefined;
}

/**
 * Types the configuration. Every key is optional.
 *
 * @example
 * export default defineConfig({ casing: 'camel', url: process.env.DATABASE_URL });
 */
export function defineConfig(config: Config): Config {
  return config;
}

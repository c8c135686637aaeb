import type { CheckLevels } from '../diagnostics/severity.js';

/** The contents of `routines.config.ts`. Folders are relative to that file. */
export interface Config {
  /** Where the declarations are; `routines` unless set. */
  readonly routines?: string;
  /** `migrations` unless set. */
  readonly migrations?: string;
  /** Where the wrappers go; `generated` unless set. */
  readonly generated?: string;
  /** `'camel'` makes argument and column names camelCase in TypeScript. */
  readonly casing?: 'preserve' | 'camel';
  readonly types?: {
    readonly int8?: 'bigint' | 'string' | 'number';
    readonly timestamptz?: 'Date' | 'string';
  };
  /** How much a check's findings count: `{ 'unused-argument': 'off' }`. */
  readonly checks?: CheckLevels;
  /** The database for `migrate` and its kin. `pglite:./folder` is an embedded one. */
  readonly url?: string | undefined;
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

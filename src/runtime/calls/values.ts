import type { Binary, Driver } from '../drivers/driver.js';
import type { Foreign } from './foreign.js';
import type { LiveLayouts } from './layouts.js';

/** Writes rows by position, once the live layouts are known. */
export type Arrange = (live: LiveLayouts) => string | Binary;

/** A checked argument, by the route that it takes to the server. */
export type Value =
  /** It holds no row, so its text means the same to every version of the schema. */
  | { readonly route: 'text'; readonly text: string | null }
  /** JSON, whose rows the server matches to its columns by name. A set has `rows`, each one JSON. */
  | {
      readonly route: 'name';
      readonly json: string;
      readonly rows?: readonly string[];
      readonly arrange: Arrange;
    }
  /** Rows by position. They mean what they should only on a server that accepts each of the `premises`. */
  | {
      readonly route: 'position';
      readonly arrange: Arrange;
      readonly premises?: readonly string[];
      /** Gives its memory back, once the server has answered and so has read it all. */
      readonly release?: () => void;
    }
  /** A query, whose rows stay on the server. */
  | { readonly route: 'query'; readonly source: Foreign; readonly compile?: Driver['compile'] }
  /** An expression, in a composed call. */
  | { readonly route: 'expression'; readonly source: Foreign };

export function releaseAll(values: readonly (Value | undefined)[]): void {
  for (const value of values) if (value?.route === 'position') value.release?.();
}

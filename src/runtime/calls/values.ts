import type { OperationNode } from 'kysely';
import type { Binary } from '../drivers/driver.js';
import type { LiveLayouts } from './layouts.js';

/** A Kysely query or expression. */
export interface NodeSource {
  toOperationNode(): OperationNode;
}

export function isNodeSource(value: unknown): value is NodeSource {
  return typeof (value as Partial<NodeSource> | null | undefined)?.toOperationNode === 'function';
}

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
  | { readonly route: 'position'; readonly arrange: Arrange; readonly premises?: readonly string[] }
  /** A query, whose rows stay on the server. */
  | { readonly route: 'query'; readonly node: OperationNode }
  /** A Kysely expression, in a composed call. */
  | { readonly route: 'expression'; readonly node: OperationNode };

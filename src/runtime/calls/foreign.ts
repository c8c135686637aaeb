import type { AliasNode, IdentifierNode, OperationNode, RawNode, ValueNode } from 'kysely';
import { Unsupported } from '../errors.js';
import { identifier } from '../quote.js';

/** The queries and expressions of Kysely and Drizzle, known by their shape. Kysely's nodes are plain data, and serve for both. */

interface KyselySource {
  toOperationNode(): OperationNode;
}

interface DrizzleSource {
  getSQL(): unknown;
}

interface DrizzleSelect extends DrizzleSource {
  toSQL(): { sql: string; params: unknown[] };
  getSelectedFields(): object;
}

/** A composed call has its node under this key, whichever library its parts come from. */
export const NODE: unique symbol = Symbol.for('pg-routines.node');

export type Foreign = KyselySource | DrizzleSource;

export function isForeign(value: unknown): value is Foreign {
  const { toOperationNode, getSQL } = (value ?? {}) as Partial<KyselySource & DrizzleSource>;
  return typeof toOperationNode === 'function' || typeof getSQL === 'function';
}

interface DrizzleNode {
  readonly kind: 'DrizzleNode';
  readonly source: DrizzleSource;
}

export const rawNode = (sqlFragments: readonly string[], parameters: readonly OperationNode[]): RawNode => ({
  kind: 'RawNode',
  sqlFragments,
  parameters,
});

export function nodeOf(source: Foreign): OperationNode {
  if (NODE in source) return source[NODE] as OperationNode;
  return 'toOperationNode' in source
    ? source.toOperationNode()
    : ({ kind: 'DrizzleNode', source } as unknown as OperationNode);
}

export const isDrizzleSelect = (source: Foreign): source is DrizzleSelect =>
  'toSQL' in source && 'getSelectedFields' in source;

/** Drizzle reads its columns by position, and leaves their names as the table has them. This gives them those of the selection. */
export function namedAround(select: DrizzleSelect): [before: string, after: string] {
  const fields = Object.entries(select.getSelectedFields());
  const [nested] = fields.find(([, field]) => !isForeign(field)) ?? [];
  if (nested !== undefined)
    throw new Unsupported(`the query must select single columns, and "${nested}" is a group of them`);
  return [
    'select * from (',
    `\n) as pg_routines_named (${fields.map(([key]) => identifier(key)).join(', ')})`,
  ];
}

/** The node of a query whose columns have the names of its rows' keys. */
export function queryNodeOf(source: Foreign): OperationNode {
  return isDrizzleSelect(source) ? rawNode(namedAround(source), [nodeOf(source)]) : nodeOf(source);
}

export type Part = string | { readonly value: unknown } | DrizzleNode;

/** A node as SQL and parameters. Nothing if it holds what only Kysely's compiler knows. */
export function partsOf(node: OperationNode): Part[] | undefined {
  const joined = (fragments: readonly string[], nodes: readonly OperationNode[]): Part[] | undefined => {
    const inner = nodes.map(partsOf);
    return inner.includes(undefined)
      ? undefined
      : fragments.flatMap((fragment, i) => [fragment, ...(inner[i] ?? [])]);
  };
  switch (node.kind as string) {
    case 'RawNode':
      return joined((node as RawNode).sqlFragments, (node as RawNode).parameters);
    case 'AliasNode':
      return joined(['', ' as ', ''], [(node as AliasNode).node, (node as AliasNode).alias]);
    case 'IdentifierNode':
      return [identifier((node as IdentifierNode).name)];
    case 'ValueNode':
      return (node as ValueNode).immediate ? undefined : [{ value: (node as ValueNode).value }];
    case 'DrizzleNode':
      return [node as unknown as DrizzleNode];
    default:
      return undefined;
  }
}

export function holdsDrizzle(node: OperationNode): boolean {
  return (
    (node.kind as string) === 'DrizzleNode' ||
    (node.kind === 'RawNode' && (node as RawNode).parameters.some(holdsDrizzle))
  );
}

/** Drizzle knows its classes by this key, so that several copies of it can work together. */
const ENTITY_KIND = Symbol.for('drizzle:entityKind');

class StringChunk {
  static readonly [ENTITY_KIND] = 'StringChunk';
  constructor(readonly value: readonly string[]) {}
}

class SQL {
  static readonly [ENTITY_KIND] = 'SQL';
  readonly usedTables: readonly string[] = [];
  constructor(readonly queryChunks: readonly unknown[]) {}

  getSQL(): this {
    return this;
  }
}

export function drizzleSql(parts: readonly Part[]): unknown {
  return new SQL(
    parts.map((part) =>
      typeof part === 'string' ? new StringChunk([part]) : 'source' in part ? part.source : part.value,
    ),
  );
}

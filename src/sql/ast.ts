import { Buffer } from 'node:buffer';
import { loadModule, parseSync, type Node } from 'libpg-query';
import { memoised } from '../support/collections.js';

export type * from 'libpg-query';

export const loadParser = (): Promise<void> => loadModule();

/** Nothing for text that the parser refuses: the server has the last word on syntax. */
export function parseSql(sql: string): Node | undefined {
  try {
    return parseSync(sql).stmts?.[0]?.stmt;
  } catch {
    return undefined;
  }
}

type Kinds<T> = T extends unknown ? keyof T : never;
type Kind = Kinds<Node>;
type Body<K extends Kind> = Extract<Node, Record<K, unknown>>[K];

export function as<K extends Kind>(node: Node | undefined, kind: K): Body<K> | undefined {
  return (node as Partial<Record<K, Body<K>>> | undefined)?.[kind];
}

type Property = readonly [key: string, value: unknown];

/** At any depth, in order. A long sum is too deep a tree for recursion. */
const propertiesUnder = memoised((node: object): Property[] => {
  const [found, stack]: [Property[], Property[]] = [[], []];
  const descend = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    const keys = Object.keys(value);
    for (let key; (key = keys.pop()) !== undefined;)
      stack.push([key, (value as Record<string, unknown>)[key]]);
  };
  descend(node);
  for (let entry; (entry = stack.pop()); descend(entry[1])) found.push(entry);
  return found;
});

/** Calls `visit` with every property under a node. */
export function walk(node: unknown, visit: (key: string, value: unknown) => void): void {
  if (typeof node === 'object' && node !== null)
    for (const each of propertiesUnder(node)) visit(each[0], each[1]);
}

export function findAll<K extends Kind>(node: unknown, kind: K): Body<K>[] {
  const found: Body<K>[] = [];
  walk(node, (key, value) => key === kind && found.push(value as Body<K>));
  return found;
}

/** The parts of a name; `*` for a star. */
export const namesOf = (nodes: readonly Node[] = []): string[] =>
  nodes.map((node) => as(node, 'String')?.sval ?? '*');

/** The parser counts UTF-8 bytes. */
export function offsetsIn(sql: string): (location: number | undefined) => number {
  const bytes = Buffer.from(sql);
  return (location = 0) =>
    bytes.length === sql.length ? location : bytes.toString('utf8', 0, location).length;
}

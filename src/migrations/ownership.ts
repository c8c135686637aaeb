import type { Managed } from '../objects/model.js';
import type { ParsedMigration } from './parse.js';

export interface Owned {
  readonly hash: string | undefined;
  readonly manages: readonly Managed[];
  /** It is ours because its table was renamed, and no file says so yet. */
  readonly isFollowed?: boolean;
}

/** Two files changed one object, and neither knew of the other. */
export interface Conflict {
  readonly key: string;
  readonly first: string;
  readonly second: string;
}

export interface Ownership {
  readonly owned: ReadonlyMap<string, Owned>;
  /** The keys of the schemas that our migrations have created. */
  readonly schemas: ReadonlySet<string>;
  /** Those that no later file has settled. */
  readonly conflicts: readonly Conflict[];
}

export const NOTHING_OWNED: Ownership = { owned: new Map(), schemas: new Set(), conflicts: [] };

/** What we own after these files. */
export function ownershipAfter(
  migrations: readonly Pick<ParsedMigration, 'name' | 'claims' | 'moves'>[],
): Ownership {
  const owned = new Map<string, Owned>();
  const lastChangedBy = new Map<string, string>();
  const conflicts = new Map<string, Conflict>();
  /** A trigger or a policy follows its table to a new name, until a file says what became of it: the old key, by the new. */
  const followed = new Map<string, string>();
  for (const { name, claims, moves } of migrations) {
    for (const [from, to] of moves) {
      for (const [key, { manages }] of [...owned].filter(([each]) => each.endsWith(` on ${from}`))) {
        const moved = key.slice(0, -from.length) + to;
        if (owned.has(moved)) continue;
        owned.set(moved, { hash: undefined, manages, isFollowed: true });
        followed.set(moved, followed.get(key) ?? key);
      }
    }
    for (const { verb, key, was, now, manages } of claims) {
      followed.delete(key);
      for (const [moved, original] of followed)
        if (original === key && followed.delete(moved)) owned.delete(moved);
      const first = lastChangedBy.get(key);
      // A line that a person wrote has no hashes.
      const isBlind = (was ?? now) !== undefined && was !== owned.get(key)?.hash;
      if (isBlind && first !== undefined && first !== name) conflicts.set(key, { key, first, second: name });
      else if (first !== name) conflicts.delete(key);
      lastChangedBy.set(key, name);
      if (verb === 'own') owned.set(key, { hash: now, manages });
      else owned.delete(key);
    }
  }
  const schemas = new Set([...owned.keys()].filter((key) => key.startsWith('schema ')));
  for (const key of schemas) owned.delete(key);
  return { owned, schemas, conflicts: [...conflicts.values()] };
}

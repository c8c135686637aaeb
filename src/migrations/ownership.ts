import type { Managed } from '../objects/model.js';
import type { Claim } from './directives.js';

export interface Owned {
  readonly hash: string | undefined;
  readonly manages: readonly Managed[];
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
  migrations: readonly { readonly name: string; readonly claims: readonly Claim[] }[],
): Ownership {
  const owned = new Map<string, Owned>();
  const lastChangedBy = new Map<string, string>();
  const conflicts = new Map<string, Conflict>();
  for (const { name, claims } of migrations) {
    for (const { verb, key, was, now, manages } of claims) {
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

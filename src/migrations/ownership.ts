import type { Claim, Managed } from './directives.js';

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
  /** Those that no later file has settled. */
  readonly conflicts: readonly Conflict[];
}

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
  return { owned, conflicts: [...conflicts.values()] };
}

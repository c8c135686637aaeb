import type { Catalog } from '../objects/catalog.js';
import { bodyOf, create, keyOf } from '../objects/index.js';
import { nameOf, type Lowered } from '../objects/lowering.js';
import type { Entry, State } from '../objects/model.js';
import { withoutAttachments } from '../plan/compare.js';
import { dependentsIn } from '../plan/state.js';
import { extrasOf } from '../plan/statements.js';
import { wordsIn } from '../sql/mentions.js';
import { reach } from '../support/collections.js';
import type { Memory } from './memory.js';
import { Surroundings } from './surroundings.js';

/** What one declaration was lowered to, and the SQL that this asked the shadow about. */
export interface Lowering {
  readonly objects: Lowered[];
  readonly asked: string[];
}

/**
 * Finds the declarations that need not be installed. Each run notes, for each one, a hash of its SQL, of the surroundings
 * of that, and of the objects that PostgreSQL made of it. Where the shadow gives the same hash, those objects are there already.
 */
export class Settled {
  constructor(private readonly memory: Memory<true>) {}

  get knowsAny(): boolean {
    return this.memory.size > 0;
  }

  /** `lowerings` were made against the shadow as the migrations leave it, where they could be. */
  among(
    entries: readonly Entry[],
    lowerings: ReadonlyMap<Entry, Lowering>,
    ours: State,
  ): Map<Entry, Lowering> {
    const hashOf = this.hasher(ours);
    let kept = [...lowerings].filter(([, lowering]) => this.memory.has(hashOf(lowering)));
    const dependents = dependentsIn(ours);
    for (let count = Infinity; kept.length < count;) {
      count = kept.length;
      const keys = new Set(
        kept.flatMap(([, { objects }]) => objects.map(({ definition }) => keyOf(definition))),
      );
      const unkept = [...ours.items.values()].filter(({ key, isCarried }) => !isCarried && !keys.has(key));
      const dropped = reach(
        unkept.map(({ key }) => key),
        dependents,
      );
      const others = new Set(entries);
      for (const [entry] of kept) others.delete(entry);
      const names = new Set([...others].flatMap((entry) => namesOf(entry, lowerings.get(entry))));
      // One that shares a name with another may clash with it, or share a type with it.
      kept = kept.filter(
        ([entry, lowering]) =>
          !lowering.objects.some(({ definition }) => dropped.has(keyOf(definition))) &&
          ![...namesOf(entry, lowering), ...lowering.asked.flatMap((sql) => [...wordsIn(sql)])].some((name) =>
            names.has(name),
          ),
      );
    }
    return new Map(kept);
  }

  /**
   * Notes what the declarations have become. It is false if the others have changed the surroundings of one that
   * was kept, as a new overload does. That one is then forgotten, and they must be installed again.
   */
  confirm(
    lowerings: ReadonlyMap<Entry, Lowering>,
    kept: ReadonlySet<Entry>,
    before: State,
    after: State,
  ): boolean {
    const [oldHash, newHash] = [this.hasher(before), this.hasher(after)];
    const hashes = [...lowerings].map(([entry, lowering]) => ({ entry, lowering, hash: newHash(lowering) }));
    const upset = hashes.filter(({ entry, hash }) => kept.has(entry) && !this.memory.has(hash));
    for (const { lowering } of upset) this.memory.forget(oldHash(lowering));
    if (upset.length > 0) return false;
    for (const { hash } of hashes) if (hash) this.memory.note(hash, true);
    this.memory.save();
    return true;
  }

  /** It gives nothing for a declaration whose objects are not all there. */
  private hasher({ items, catalog }: State): (lowering: Lowering) => string {
    let surroundings: Surroundings | undefined;
    return ({ objects, asked }) => {
      const parts = objects.map((object) => madeOf(object, items, catalog));
      if (parts.includes(undefined)) return '';
      const words = [...objects.map(withoutBody), ...asked].flatMap((sql) => [...wordsIn(sql)]);
      return this.memory.hash([parts.join(), (surroundings ??= new Surroundings(catalog)).hashOf(words)]);
    };
  }
}

const namesOf = ({ declaration }: Entry, lowering: Lowering | undefined): string[] =>
  [nameOf(declaration), ...(lowering?.objects ?? []).map(({ definition }) => definition.name)].map(
    ([, name]) => name.toLowerCase(),
  );

/** PostgreSQL stores a body that is in quotes, and does not look at it. */
function withoutBody({ definition }: Lowered): string {
  const body = 'atomic' in definition && definition.atomic ? undefined : bodyOf(definition)?.sql;
  return create(definition).replace(body ?? '', '');
}

/** Of what is attached to an object, only that which the checks can see counts. */
function madeOf({ definition }: Lowered, items: State['items'], { objects }: Catalog): string | undefined {
  const key = keyOf(definition);
  const [item, object] = [items.get(key), objects.get(key)];
  if (!item || item.isCarried) return undefined;
  const { actual } = item;
  const seen = [extrasOf(actual), 'state' in actual && actual.state, object?.owner, object?.isRearranged];
  return create(definition) + JSON.stringify([withoutAttachments(actual), seen]);
}

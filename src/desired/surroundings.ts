import type { Catalog, Relation } from '../objects/catalog.js';
import { routinesIn, type RoutineDefinition } from '../objects/routine/definition.js';
import { triggersIn } from '../objects/trigger/definition.js';
import { digest } from '../sql/names.js';
import type { TypeRef } from '../sql/types.js';
import { groupBy, memoised, reach } from '../support/collections.js';

/** Something that SQL can name. */
interface Thing {
  readonly word: string;
  readonly hash: string;
  /** The names of the types that it leads on to. */
  readonly leadsTo: readonly string[];
}

function thing(name: string, data: unknown, types: readonly (TypeRef | undefined)[] = []): Thing {
  const leadsTo = new Set(types.flatMap((type) => type?.name[1].toLowerCase() ?? []));
  return { word: name.toLowerCase(), hash: digest(JSON.stringify(data)), leadsTo: [...leadsTo] };
}

/** A view's defaults are attached after it is made. */
const ofRelation = memoised(({ name, kind, columns, uniqueKeys, writes }: Relation): Thing => {
  const plain = columns.map((column) => [
    [column.name, ...column.type.name, column.type.array, column.type.modifier, column.collation].join(),
    [
      column.notNull,
      column.identity,
      column.generated,
      column.writable,
      kind !== 'view' && column.hasDefault,
    ].join(),
  ]);
  const types = columns.map(({ type }) => type);
  return thing(name[1], [name, kind, plain, kind !== 'materialized view' && uniqueKeys, writes], types);
});

const ofRoutine = memoised((routine: RoutineDefinition): Thing => {
  const signature = { ...routine, body: '', verbatim: '', atomic: '', comment: '', grants: [] };
  return thing(routine.name[1], signature, typesOf(routine));
});

export const typesOf = ({ parameters, returns }: RoutineDefinition): (TypeRef | undefined)[] => [
  ...parameters.map(({ type }) => type),
  returns,
];

/**
 * What a piece of SQL means depends only on the things that its words may name, and on the types of those. So work
 * that was done on it holds for as long as their hash stays the same.
 */
export class Surroundings {
  private readonly things: ReadonlyMap<string, readonly Thing[]>;
  private readonly hashes = new Map<string, string>();

  /** What happens as a statement runs depends on more than its meaning does: on triggers, and on the rules of domains. */
  constructor(catalog: Catalog, includesRunning = false) {
    const types = [...catalog.types.values()].filter(
      ({ name, kind }) => name[0] !== 'pg_catalog' && kind !== 'row',
    );
    const things = [
      ...[...catalog.relations.values()].map(ofRelation),
      ...routinesIn(catalog).map(ofRoutine),
      ...types.map((type) => thing(type.name[1], type, ['base' in type ? type.base : undefined])),
      ...[...catalog.schemas].map((schema) => thing(schema, 'schema')),
      // An INSTEAD OF trigger makes a view writable.
      ...triggersIn(catalog).flatMap(({ timing, on, events, forEach }) =>
        timing === 'instead of' || includesRunning ? thing(on[1], [on, timing, events, forEach]) : [],
      ),
      ...[...catalog.objects.values()].flatMap(({ definition }) =>
        includesRunning && 'checks' in definition ? thing(definition.name[1], definition.checks) : [],
      ),
    ];
    this.things = groupBy(things, ({ word }) => word);
  }

  /** The words are in lower case. */
  hashOf(words: Iterable<string>): string {
    let hashes = '';
    for (const word of words) {
      // That is how an array type is named.
      const name = this.things.has(word) || !word.startsWith('_') ? word : word.slice(1);
      if (this.things.has(name)) hashes += this.hashes.get(name) ?? this.hashOfName(name);
    }
    return hashes;
  }

  private hashOfName(name: string): string {
    const named = (word: string): readonly Thing[] => this.things.get(word) ?? [];
    const words = reach([name], (word) => named(word).flatMap(({ leadsTo }) => leadsTo));
    const all = [...words].flatMap(named).map(({ hash }) => hash);
    const hash = all.sort().join('');
    this.hashes.set(name, hash);
    return hash;
  }
}

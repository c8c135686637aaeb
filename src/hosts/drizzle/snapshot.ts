import { basename } from 'node:path';
import { listFiles, readText } from '../../support/files.js';
import type { SqlObject } from '../host.js';

/** What the Drizzle schema declares, as of its last migration. */

interface Entity {
  readonly entityType?: string;
  readonly name: string;
  readonly schema?: string;
  readonly table?: string;
  readonly isExisting?: boolean;
  readonly policies?: Entities;
}

type Entities = Readonly<Record<string, Entity>>;

interface Snapshot {
  /** From 1.0 on: either everything, or what has changed since the snapshot before. */
  readonly ddl?: readonly Entity[];
  readonly deltas?: readonly {
    readonly op: string;
    readonly row?: Entity;
    readonly key?: string;
    readonly set?: Partial<Entity>;
  }[];
  /** Before 1.0. */
  readonly enums?: Entities;
  readonly views?: Entities;
  readonly tables?: Entities;
}

const keyOf = ({ entityType = '', schema = '', table, name }: Entity): string =>
  `${entityType}\0${JSON.stringify([schema || 'public', table, name].filter((part) => part !== undefined))}`;

function read(path: string): Snapshot {
  try {
    return JSON.parse(readText(path)) as Snapshot;
  } catch {
    // drizzle-kit will say what is wrong with it.
    return {};
  }
}

function entitiesOf({ ddl = [], enums = {}, views = {}, tables = {} }: Snapshot): Entity[] {
  const typed = (entities: Entities, common: Partial<Entity>): Entity[] =>
    Object.values(entities).map((each) => ({ ...each, ...common }));
  return [
    ...ddl,
    ...typed(enums, { entityType: 'enums' }),
    ...typed(views, { entityType: 'views' }),
    ...Object.values(tables).flatMap(({ policies = {}, schema = '', name }) =>
      typed(policies, { entityType: 'policies', schema, table: name }),
    ),
  ];
}

const ENTITY_TYPES: Readonly<Record<string, string>> = {
  enum: 'enums',
  view: 'views',
  materializedView: 'views',
  policy: 'policies',
};

export function declaredInDrizzle(folder: string): (object: SqlObject) => boolean {
  const snapshots: Snapshot[] = [];
  for (const path of listFiles(folder)
    .filter((each) => basename(each).endsWith('snapshot.json'))
    .reverse()) {
    snapshots.unshift(read(path));
    if (!snapshots[0]?.deltas) break;
  }
  const entities = new Map(entitiesOf(snapshots[0] ?? {}).map((entity) => [keyOf(entity), entity]));
  for (const { row, key = '', set } of snapshots.flatMap(({ deltas = [] }) => deltas)) {
    const before = entities.get(key);
    const after = row ?? (before && set && { ...before, ...set });
    entities.delete(key);
    if (after) entities.set(keyOf(after), after);
  }
  return ({ kind, name: [schema, name], on }) => {
    const entity = entities.get(
      keyOf({ entityType: ENTITY_TYPES[kind] ?? '', schema, ...(on && { table: on[1] }), name }),
    );
    return entity !== undefined && !entity.isExisting;
  };
}

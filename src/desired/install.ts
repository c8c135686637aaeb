import { Connection } from '../database/connection.js';
import { asError, type Diagnostic } from '../diagnostics/diagnostic.js';
import { Refusal, type Problem } from '../dsl/origin.js';
import type { Catalog } from '../objects/catalog.js';
import {
  belongsToTable,
  create,
  drop,
  installRankOf,
  isSameKind,
  isTypeName,
  keyOf,
  kindOf,
} from '../objects/index.js';
import { nameOf, originOf, type Lowered } from '../objects/lowering.js';
import type { Declaration, Definition, Entry, ManagedObject, State } from '../objects/model.js';
import { blocked, blockersOf, undroppableIn } from '../plan/blockers.js';
import { inDropOrder } from '../plan/order.js';
import { dependentsIn, stateOf } from '../plan/state.js';
import { alterInPlace } from '../plan/statements.js';
import type { Project } from '../project/declarations.js';
import { Mentions } from '../sql/mentions.js';
import { sameName } from '../sql/names.js';
import { createSchema } from '../sql/schemas.js';
import { equal, reach } from '../support/collections.js';
import { silent, type Progress } from '../support/progress.js';
import { Carried } from './carried.js';
import { explainFailures } from './failures.js';
import { ShadowContext, UsesInvalid } from './lower-context.js';
import { originOfFault, rejected } from './rejections.js';
import type { Lowering, Settled } from './settled.js';

/**
 * Makes the shadow hold exactly the declarations, within a transaction that will be rolled back. Our objects
 * are dropped and created afresh, so that PostgreSQL works out each one anew, unless they are settled. Those that
 * something else pins are changed in place. Order is found by trying again whatever failed for want of something else.
 */

export interface Installation {
  readonly lowered: ReadonlyMap<string, Lowered>;
  readonly lowerings: ReadonlyMap<Entry, Lowering>;
  /** The declarations whose objects were left as they were. */
  readonly kept: ReadonlySet<Entry>;
  readonly diagnostics: readonly Diagnostic[];
  /** Declared objects that a hand-written migration had made. If there are any, install again with them as ours. */
  readonly adopted: readonly string[];
  /** The keys of objects that are no longer declared, whether or not they could be dropped. */
  readonly undeclared: ReadonlySet<string>;
  /** Declarations that are not in the shadow. */
  readonly failed: readonly Declaration[];
}

class Postponed extends Error {}

/** They may call routines of ours, which are about to be dropped. */
const DISABLE_EVENT_TRIGGERS = `do $$ declare own name; begin
  for own in select evtname from pg_catalog.pg_event_trigger loop
    execute pg_catalog.format('alter event trigger %I disable', own);
  end loop; end $$`;

const mayAlter = (existing: Definition, declared: Definition): boolean =>
  isSameKind(existing, declared) && kindOf(declared).changes.mayAlter(existing, declared);

class Installer {
  private readonly lowered = new Map<string, Lowered>();
  private readonly adopted: string[] = [];
  private readonly undroppable: ReadonlySet<string>;
  private readonly schemas: Set<string>;
  private readonly context: ShadowContext;
  private readonly failures = new Map<Entry, readonly Problem[]>();
  private readonly lowerings = new Map<Entry, Lowering>();
  private kept: ReadonlyMap<Entry, Lowering> = new Map();
  private current: { readonly entry: Entry; readonly asked: string[] } | undefined;
  /** Declarations whose objects are still in the shadow in their old form. */
  private outdated = new Set<Entry>();

  constructor(
    private readonly project: Project,
    private readonly connection: Connection,
    private readonly ours: State,
    private readonly progress: Progress,
  ) {
    this.undroppable = undroppableIn(ours);
    this.schemas = new Set(ours.schemas);
    this.context = new ShadowContext(project, connection, ours.catalog, (sql) => {
      this.current?.asked.push(sql);
      this.awaitOthers(sql);
    });
  }

  async run(entries: readonly Entry[], settled: Settled | undefined): Promise<Installation> {
    const { project, connection } = this;
    if (settled?.knowsAny) this.kept = settled.among(entries, await this.lowerAll(entries), this.ours);
    const items = this.unsettled();
    const isUndroppable = ({ key }: ManagedObject): boolean => this.undroppable.has(key);
    const droppable = items.filter((item) => !isUndroppable(item));
    const carried = new Carried(connection);
    await connection.run(`${DISABLE_EVENT_TRIGGERS}; set local check_function_bodies = off`);
    await carried.takeDown(droppable);
    await connection.run(
      inDropOrder(droppable)
        .map(({ actual }) => drop(actual))
        .join(';\n'),
    );

    const undroppableNames = new Set(items.filter(isUndroppable).map(({ actual }) => actual.name.join('.')));
    this.outdated = new Set(
      project.entries.filter(({ declaration }) => undroppableNames.has(nameOf(declaration).join('.'))),
    );
    let pending = entries.toSorted((a, b) => installRankOf(a.declaration) - installRankOf(b.declaration));
    const places = new Map(pending.map((entry, i) => [entry, i]));
    while (pending.length + carried.left > 0) {
      const waiting = pending.length + carried.left;
      const left = await this.pass(pending);
      await carried.putBack();
      const isStuck = left.length + carried.left === waiting;
      pending = left;
      if (isStuck && this.outdated.size === 0) break;
      if (isStuck) this.outdated.clear();
    }

    const problems = explainFailures(pending, this.failures, project.invalid).map((problem) =>
      project.syntax.diagnose(problem),
    );
    const isComplete = pending.length === 0 && project.invalid.length === 0;
    const undeclared = isComplete
      ? [
          ...carried.diagnostics(),
          ...(await this.dropUndeclared(items.filter((item) => isUndroppable(item) && !item.isCarried))),
        ]
      : [];
    return {
      lowered: new Map(
        [...this.lowered].sort(([, a], [, b]) => (places.get(a.entry) ?? 0) - (places.get(b.entry) ?? 0)),
      ),
      lowerings: this.lowerings,
      kept: new Set(this.kept.keys()),
      diagnostics: [...problems, ...undeclared],
      adopted: this.adopted,
      undeclared: new Set(
        items.filter(({ key, isCarried }) => !isCarried && !this.lowered.has(key)).map(({ key }) => key),
      ),
      failed: [...project.invalid, ...pending.map(({ declaration }) => declaration)],
    };
  }

  /** Our objects that are not kept, and the hand-written ones that are carried on those. */
  private unsettled(): ManagedObject[] {
    const kept = new Set(
      [...this.kept.values()].flatMap(({ objects }) => objects.map(({ definition }) => keyOf(definition))),
    );
    const items = [...this.ours.items.values()];
    const keys = reach(
      items.flatMap(({ key, isCarried }) => (isCarried || kept.has(key) ? [] : key)),
      dependentsIn(this.ours),
    );
    return items.filter(({ key }) => keys.has(key));
  }

  /** Gives nothing, and notes why, if it fails. */
  private async lower(
    entry: Entry,
    onObject?: (lowered: Lowered) => Promise<void>,
  ): Promise<Lowering | undefined> {
    const [objects, asked]: [Lowered[], string[]] = [[], []];
    const kept = this.kept.get(entry);
    this.current = { entry, asked };
    try {
      for await (const lowered of kept?.objects ?? kindOf(entry.declaration).lower(entry, this.context)) {
        objects.push(lowered);
        await onObject?.(lowered);
      }
      return kept ?? { objects, asked };
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof Postponed || error instanceof UsesInvalid))
        throw error;
      this.failures.set(entry, error instanceof Refusal ? error.problems : []);
      return undefined;
    }
  }

  /** Against the shadow as it is. */
  async lowerAll(entries: readonly Entry[]): Promise<Map<Entry, Lowering>> {
    const lowerings = new Map<Entry, Lowering>();
    for (const entry of entries) {
      const lowering = await this.lower(entry);
      if (lowering) lowerings.set(entry, lowering);
    }
    return lowerings;
  }

  private async pass(entries: readonly Entry[]): Promise<Entry[]> {
    for (const [i, entry] of entries.entries()) {
      this.progress(`loading declarations ${i + 1}/${entries.length}`);
      const seen = new Set<string>();
      const lowering = await this.lower(entry, (lowered) => this.install(lowered, seen));
      if (!lowering) continue;
      this.lowerings.set(entry, lowering);
      this.outdated.delete(entry);
    }
    return entries.filter((entry) => !this.lowerings.has(entry));
  }

  private awaitOthers(sql: string): void {
    const mentions = this.outdated.size > 0 ? new Mentions(sql) : undefined;
    for (const entry of this.outdated)
      if (entry !== this.current?.entry && mentions?.has(nameOf(entry.declaration))) throw new Postponed();
  }

  private async install(lowered: Lowered, seen: Set<string>): Promise<void> {
    const { definition, entry } = lowered;
    const key = keyOf(definition);
    const earlier = withRivals(key)
      .map((each) => this.lowered.get(each))
      .find(Boolean);
    // Overloads may have the same inline columns, and so the same row type.
    const isShared =
      earlier?.role === 'derived' && isTypeName(definition) && equal(earlier.definition, definition);
    const isRetry = earlier?.entry === entry && !seen.has(key);
    seen.add(key);
    if (isShared || isRetry) return;
    if (earlier) {
      const message = `${key} is declared twice: by "${earlier.entry.exportName}" in ${earlier.entry.module} and by "${entry.exportName}" in ${entry.module}`;
      throw new Refusal({
        code: 'duplicate-name',
        origin: originOf(entry),
        message,
        remedy: 'Give one of them another SQL name, or other argument types.',
      });
    }
    if (this.kept.has(entry)) return void this.lowered.set(key, lowered);
    if ('query' in definition) this.awaitOthers(definition.query);
    if (this.ours.catalog.objects.has(key) && this.ours.items.get(key)?.isCarried !== false)
      this.adopt(key, lowered);
    else await this.write(lowered, this.undroppable.has(key) ? this.ours.items.get(key) : undefined);
    this.lowered.set(key, lowered);
  }

  private adopt(key: string, { isNamedByUs, entry }: Lowered): void {
    if (!isNamedByUs) return void this.adopted.push(key);
    const remedy =
      'Rename the declaration or the argument; or drop the other in a migration; or declare it, and use it from here.';
    throw new Refusal({
      code: 'duplicate-name',
      origin: originOf(entry),
      message: `this needs ${key} for itself, but a hand-written migration has made one`,
      remedy,
    });
  }

  private async write(lowered: Lowered, undroppable: ManagedObject | undefined): Promise<void> {
    const { definition, entry } = lowered;
    const refusal = (item: ManagedObject, notes: string[]): Refusal =>
      new Refusal({
        ...blocked(item.key, 'rebuilt', blockersOf(item.key, this.ours)),
        notes,
        origin: originOf(entry),
      });
    if (undroppable && !mayAlter(undroppable.actual, definition)) throw refusal(undroppable, []);

    const [schema] = definition.name;
    const isNewSchema = !this.schemas.has(schema) && !belongsToTable(definition);
    const sql = [
      ...(isNewSchema ? [createSchema(schema)] : []),
      ...(undroppable ? alterInPlace(undroppable.actual, definition) : [create(definition)]),
    ].join(';\n');
    const fault = await this.connection.attempt(sql);
    if (fault && undroppable && ['42P13', '42P16'].includes(fault.code))
      throw refusal(undroppable, [fault.message]);
    if (fault) throw new Refusal(rejected(originOfFault(lowered, sql, fault), fault));
    if (isNewSchema) this.schemas.add(schema);
  }

  private async dropUndeclared(undroppable: readonly ManagedObject[]): Promise<Diagnostic[]> {
    const diagnostics: Diagnostic[] = [];
    for (const { key, actual } of inDropOrder(undroppable.filter((item) => !this.lowered.has(item.key)))) {
      // A routine whose arguments change has a new key.
      const isReplaced = [...this.lowered.values()].some(
        ({ definition }) => sameName(definition.name, actual.name) && !this.ours.items.has(keyOf(definition)),
      );
      if (await this.connection.attempt(drop(actual)))
        diagnostics.push(
          asError(blocked(key, isReplaced ? 'rebuilt' : 'dropped', blockersOf(key, this.ours))),
        );
    }
    return diagnostics;
  }
}

const RIVALS = [
  ['function', 'procedure'],
  ['type', 'view', 'materialized view'],
];

/** A key, and those of other kinds of object that could not exist beside it. */
function withRivals(key: string): string[] {
  const [word = ''] = /^(?:materialized )?\w+/.exec(key) ?? [];
  return (RIVALS.find((words) => words.includes(word)) ?? [word]).map(
    (rival) => rival + key.slice(word.length),
  );
}

export function install(
  project: Project,
  connection: Connection,
  ours: State,
  progress: Progress,
  settled: Settled | undefined,
  entries: readonly Entry[] = project.entries,
): Promise<Installation> {
  return new Installer(project, connection, ours, progress).run(entries, settled);
}

/** What the declarations stand for in a database that has them already. Those that cannot be lowered are left out. */
export async function lowerAsIs(
  project: Project,
  connection: Connection,
  catalog: Catalog,
): Promise<Lowered[]> {
  const installer = new Installer(
    project,
    connection,
    stateOf(catalog, () => false),
    silent,
  );
  return [...(await installer.lowerAll(project.entries)).values()].flatMap(({ objects }) => objects);
}

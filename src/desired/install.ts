import { Connection } from '../database/connection.js';
import { asError, type Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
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
import { alterInPlace } from '../plan/statements.js';
import type { Project } from '../project/declarations.js';
import { Mentions } from '../sql/mentions.js';
import { createSchema } from '../sql/schemas.js';
import { equal, reach } from '../support/collections.js';
import type { Progress } from '../support/progress.js';
import { ShadowContext, UsesInvalid } from './lower-context.js';
import { originOfFault, rejected } from './rejections.js';

/**
 * Makes the shadow hold exactly the declarations, within a transaction that will be rolled back. Our objects
 * are dropped and created afresh, so that PostgreSQL works out each one anew; those that something else
 * pins are changed in place. Order is found by trying again whatever failed for want of something else.
 */

export interface Installation {
  readonly lowered: ReadonlyMap<string, Lowered>;
  readonly diagnostics: readonly Diagnostic[];
  /** Declared objects that a hand-written migration had made. If there are any, install again with them as ours. */
  readonly adopted: readonly string[];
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

/** Whether a message names the object, as PostgreSQL's do when it is missing. */
export function namedIn(text: string, { name }: Declaration): boolean {
  const last = typeof name === 'string' ? nameOf(name)[1] : '';
  return last !== '' && new RegExp(`(?<![\\w$])${last.replace(/\W/g, '\\$&')}(?![\\w$])`).test(text);
}

class Installer {
  private readonly lowered = new Map<string, Lowered>();
  private readonly adopted: string[] = [];
  private readonly undroppable: ReadonlySet<string>;
  private readonly schemas: Set<string>;
  private readonly context: ShadowContext;
  private readonly failures = new Map<Entry, readonly Problem[]>();
  private current: Entry | undefined;
  /** Declarations whose objects are still in the shadow in their old form. */
  private outdated = new Set<Entry>();

  constructor(
    private readonly project: Project,
    private readonly connection: Connection,
    private readonly catalog: Catalog,
    private readonly ours: State,
    private readonly progress: Progress,
  ) {
    this.undroppable = undroppableIn(ours);
    this.schemas = new Set(catalog.schemas);
    this.context = new ShadowContext(project, connection, catalog, (sql) => this.awaitOthers(sql));
  }

  async run(): Promise<Installation> {
    const { project, connection } = this;
    const [items, isUndroppable] = [
      [...this.ours.items.values()],
      ({ key }: ManagedObject): boolean => this.undroppable.has(key),
    ];
    const drops = inDropOrder(items.filter((item) => !isUndroppable(item))).map(({ actual }) => drop(actual));
    await connection.run(
      [DISABLE_EVENT_TRIGGERS, 'set local check_function_bodies = off', ...drops].join(';\n'),
    );

    const undroppableNames = new Set(items.filter(isUndroppable).map(({ actual }) => actual.name.join('.')));
    this.outdated = new Set(
      project.entries.filter(({ declaration }) => undroppableNames.has(nameOf(declaration).join('.'))),
    );
    let pending = project.entries.toSorted(
      (a, b) => installRankOf(a.declaration) - installRankOf(b.declaration),
    );
    while (pending.length > 0) {
      const left = await this.pass(pending);
      const isStuck = left.length === pending.length;
      pending = left;
      if (isStuck && this.outdated.size === 0) break;
      if (isStuck) this.outdated.clear();
    }

    const problems = this.explain(pending).map((problem) => project.syntax.diagnose(problem));
    const isComplete = pending.length === 0 && project.invalid.length === 0;
    const undeclared = isComplete ? await this.dropUndeclared(items.filter(isUndroppable)) : [];
    return {
      lowered: this.lowered,
      diagnostics: [...problems, ...undeclared],
      adopted: this.adopted,
      failed: [...project.invalid, ...pending.map(({ declaration }) => declaration)],
    };
  }

  private async pass(entries: readonly Entry[]): Promise<Entry[]> {
    const left: Entry[] = [];
    for (const [i, entry] of entries.entries()) {
      this.progress(`loading declarations ${i + 1}/${entries.length}`);
      this.current = entry;
      try {
        const seen = new Set<string>();
        for await (const lowered of kindOf(entry.declaration).lower(entry, this.context))
          await this.install(lowered, seen);
        this.outdated.delete(entry);
      } catch (error) {
        if (!(error instanceof Refusal || error instanceof Postponed || error instanceof UsesInvalid))
          throw error;
        this.failures.set(entry, error instanceof Refusal ? error.problems : []);
        left.push(entry);
      }
    }
    return left;
  }

  private awaitOthers(sql: string): void {
    const mentions = this.outdated.size > 0 ? new Mentions(sql) : undefined;
    for (const entry of this.outdated)
      if (entry !== this.current && mentions?.has(nameOf(entry.declaration))) throw new Postponed();
  }

  private async install(lowered: Lowered, seen: Set<string>): Promise<void> {
    const { definition, entry } = lowered;
    const key = keyOf(definition);
    const earlier = this.lowered.get(key) ?? this.lowered.get(rivalOf(key));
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
    if ('query' in definition) this.awaitOthers(definition.query);
    if (this.catalog.objects.has(key) && !this.ours.items.has(key)) this.adopt(key, lowered);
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

  /** Leaves out what failed only because something else did, and names cycles. */
  private explain(failed: readonly Entry[]): Problem[] {
    const { invalid } = this.project;
    const missing = (entry: Entry): string =>
      (this.failures.get(entry) ?? [])
        .filter(({ code }) => code === 'rejected')
        .map(({ message }) => message)
        .join(' ');
    const causes = new Map(
      failed.map((entry) => [
        entry,
        failed.filter(
          (other) => /does not exist/.test(missing(entry)) && namedIn(missing(entry), other.declaration),
        ),
      ]),
    );
    const reported = new Set<Entry>();
    return failed.flatMap((entry): readonly Problem[] => {
      const direct = causes.get(entry) ?? [];
      const cycle = [...reach(direct, (each) => causes.get(each) ?? [])].filter((each) =>
        reach([each], (other) => causes.get(other) ?? []).has(entry),
      );
      if (cycle.length < 2) {
        const isConsequence =
          direct.some((other) => other !== entry) ||
          invalid.some((declaration) => namedIn(missing(entry), declaration));
        return isConsequence ? [] : (this.failures.get(entry) ?? []);
      }
      if (reported.has(entry)) return [];
      for (const member of cycle) reported.add(member);
      const names = list(cycle.map(({ declaration }) => declaration.name).sort());
      const origin = this.failures.get(entry)?.[0]?.origin ?? originOf(entry);
      return [
        {
          code: 'cycle',
          origin,
          message: `${names} depend on each other, so none can be created first`,
          remedy: "Break the cycle. Only routines' bodies may refer to each other.",
        },
      ];
    });
  }

  private async dropUndeclared(undroppable: readonly ManagedObject[]): Promise<Diagnostic[]> {
    const diagnostics: Diagnostic[] = [];
    for (const { key, actual } of inDropOrder(undroppable.filter((item) => !this.lowered.has(item.key)))) {
      if (await this.connection.attempt(drop(actual)))
        diagnostics.push(asError(blocked(key, 'dropped', blockersOf(key, this.ours))));
    }
    return diagnostics;
  }
}

/** The key of another kind of object that could not exist beside this one. */
function rivalOf(key: string): string {
  const rivals: Readonly<Record<string, string>> = {
    function: 'procedure',
    procedure: 'function',
    type: 'view',
    view: 'type',
  };
  return key.replace(/^\w+/, (kind) => rivals[kind] ?? kind);
}

export function install(
  project: Project,
  connection: Connection,
  catalog: Catalog,
  ours: State,
  progress: Progress,
): Promise<Installation> {
  return new Installer(project, connection, catalog, ours, progress).run();
}

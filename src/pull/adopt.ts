import { mkdirSync, rmSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { Nullability } from '../check/nullability.js';
import { Schema } from '../check/schema.js';
import type { Model } from '../codegen/model.js';
import type { Shadow } from '../database/shadow.js';
import { desiredState } from '../desired/state.js';
import { CommandError, isError, type Diagnostic } from '../diagnostics/diagnostic.js';
import { modelOf } from '../generate/wrappers.js';
import { historyHash } from '../migrations/hash.js';
import type { Claim } from '../migrations/directives.js';
import { NOTHING_OWNED } from '../migrations/ownership.js';
import { statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { replay } from '../migrations/replay.js';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import type { State } from '../objects/model.js';
import { writtenQueries } from '../objects/view/written-query.js';
import { inDependencyOrder } from '../plan/order.js';
import { plan } from '../plan/plan.js';
import { settleGrants } from '../plan/privileges.js';
import { stateOf } from '../plan/state.js';
import { claimsFor } from '../plan/text.js';
import type { Settings } from '../project/config.js';
import { loadProject } from '../project/declarations.js';
import { loadParser } from '../sql/ast.js';
import { doBlock, literal } from '../sql/quote.js';
import { equal } from '../support/collections.js';
import { applyChanges } from '../support/files.js';
import type { Progress } from '../support/progress.js';
import { isChosen } from './baseline.js';
import { declarationSources } from './files.js';
import { exportNames } from './names.js';
import { otherKinds, type Remark } from './remarks.js';

interface Adoption {
  /** DSL files, by their path under `routines/`. */
  readonly sources: ReadonlyMap<string, string>;
  readonly claims: readonly Claim[];
  /** What the baseline must end with, so that the objects are as a generated migration would leave them. */
  readonly closing: readonly string[];
  readonly model: Model;
  readonly unowned: readonly Remark[];
  readonly broken: readonly Remark[];
}

const BODY_CODES = ['broken-body', 'missing-return', 'shape-mismatch', 'stable-writes'];

/** A dump leaves materialized views empty. One whose query needs rows stays so, with a warning. */
function closingOf({ items }: State): string[] {
  const { ordered } = inDependencyOrder([...items.values()], true);
  const finishing = ordered.flatMap(({ actual }) => kindOf(actual).ddl.finish?.(actual) ?? []);
  return [
    ...settleGrants(ordered.flatMap(({ actual, declaresGrants }) => (declaresGrants ? actual : []))),
    ...(finishing.length > 0 ? ['reset all'] : []),
    ...finishing.map((statement) =>
      doBlock(
        `${statement}; exception when others then raise warning '%: %', ${literal(statement)}, sqlerrm;`,
      ),
    ),
  ];
}

/**
 * Declares all that it can of what the shadow holds. Each round tries the declarations as `generate` would,
 * and gives up whatever does not come out exactly as it is.
 */
class Adopter {
  readonly unowned = new Map<string, string>();
  readonly broken = new Map<string, string>();

  constructor(
    private readonly settings: Settings,
    private readonly shadow: Shadow,
    private readonly catalog: Catalog,
    private readonly migrations: readonly ParsedMigration[],
    private readonly progress: Progress,
  ) {}

  async round(
    candidates: readonly CatalogObject[],
  ): Promise<Omit<Adoption, 'unowned' | 'broken'> | undefined> {
    const { catalog, shadow } = this;
    const objects = candidates.filter(({ key }) => !this.unowned.has(key));
    const names = exportNames(objects);
    const nullability = new Nullability(new Schema(catalog));
    const sources = declarationSources(objects, names, {
      catalog,
      queries: writtenQueries(this.migrations.flatMap(statementsOf)),
      unchecked: new Set(this.broken.keys()),
      nonNullColumns: (relation) => nullability.ofRelation(relation),
    });
    const folder = this.settings.routines;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    try {
      applyChanges([...sources].map(([path, content]) => ({ path: join(folder, path), content })));
      const project = await loadProject(this.settings);
      if (project.isPartial) throw new CommandError(project.diagnostics);
      const owned = new Map(objects.map(({ key }) => [key, { hash: undefined, manages: [] }]));
      const basis = {
        catalog,
        ownership: { ...NOTHING_OWNED, owned },
        history: historyHash(this.migrations),
      };
      const desired = await desiredState(project, shadow, basis, this.progress);
      const changes = plan(
        stateOf(catalog, (key) => owned.has(key)),
        desired.state,
      );
      const differing = changes.changes.filter(
        ({ action, before, after }) =>
          before && !(action === 'rebuild' && equal(before.actual, after.actual)),
      );
      for (const { before } of differing)
        this.unowned.set(before?.key ?? '', 'the DSL cannot say it exactly');
      if (differing.length > 0) return undefined;
      return {
        sources,
        model: modelOf(project, desired, catalog),
        closing: closingOf(desired.state),
        claims: claimsFor(changes, desired.state, NOTHING_OWNED),
      };
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      const keys = new Map([...names].map(([key, name]) => [name, key]));
      const keyAt = ({ location }: Diagnostic): string | undefined => {
        const lines =
          location &&
          sources
            .get(relative(folder, location.file).replaceAll(sep, '/'))
            ?.split('\n')
            .slice(0, location.line);
        return lines
          ?.map((line) => keys.get(/^export const (\S+) = /.exec(line)?.[1] ?? ''))
          .findLast(Boolean);
      };
      if (!this.learn(error.diagnostics.filter(isError), keyAt)) throw error;
      return undefined;
    }
  }

  /** A body may rely on a schema that only its callers have on their path. */
  private pathHint({ message }: Diagnostic): string {
    const name = /^(?:relation|type|function|procedure) "?([^".(]+)["(].* does not exist$/.exec(message)?.[1];
    const schema = new Schema(this.catalog);
    const [found] = name ? [...schema.relations(name), ...schema.routines([name])] : [];
    const isOnPath = found && (this.settings.target.searchPath ?? ['public']).includes(found.name[0]);
    return found && !isOnPath
      ? `. If its callers have ${found.name[0]} on their search_path, add that to target.searchPath`
      : '';
  }

  /** Returns whether the next round will differ. */
  private learn(
    errors: readonly Diagnostic[],
    keyAt: (diagnostic: Diagnostic) => string | undefined,
  ): boolean {
    const before = this.unowned.size + this.broken.size;
    for (const diagnostic of errors) {
      const [key, remarks] = [
        keyAt(diagnostic),
        BODY_CODES.includes(diagnostic.code) ? this.broken : this.unowned,
      ];
      if (key && !remarks.has(key)) remarks.set(key, diagnostic.message + this.pathHint(diagnostic));
    }
    return this.unowned.size + this.broken.size > before;
  }
}

export interface Choice {
  readonly schemas: readonly string[] | undefined;
  readonly isDeclared?: (key: string) => boolean;
  /** Why an object must stay unmanaged, if it must. */
  readonly obstacle?: (object: CatalogObject) => string | undefined;
}

/**
 * Runs migrations in a shadow that has only the platform, and declares what they make. The declarations are tried
 * in `settings.routines`, which is emptied for that.
 */
export async function loadAndAdopt(
  settings: Settings,
  shadow: Shadow,
  migrations: readonly ParsedMigration[],
  progress: Progress,
  { schemas, isDeclared, obstacle }: Choice,
): Promise<Adoption & { readonly catalog: Catalog; readonly platform: Catalog }> {
  const { connection } = shadow;
  const platform = await snapshotCatalog(connection);
  const standIns = new Set((await otherKinds(connection)).map(({ object }) => object));
  await replay({ ...shadow, remember: () => Promise.resolve() }, migrations);
  const catalog = await snapshotCatalog(connection);
  const candidates = [...catalog.objects.values()].filter(
    (object) =>
      !platform.objects.has(object.key) && !isDeclared?.(object.key) && isChosen(object, catalog, schemas),
  );

  await loadParser();
  const adopter = new Adopter(settings, shadow, catalog, migrations, progress);
  for (const object of candidates) {
    const reason = obstacle?.(object) ?? kindOf(object.definition).pull.obstacle?.(object);
    if (reason) adopter.unowned.set(object.key, reason);
  }
  let adopted = await adopter.round(candidates);
  while (!adopted) adopted = await adopter.round(candidates);

  const remarks = (entries: Iterable<readonly [string, string]>): Remark[] =>
    [...entries].map(([object, reason]) => ({ object, reason }));
  const others = (await otherKinds(connection)).filter(({ object }) => !standIns.has(object));
  return {
    ...adopted,
    catalog,
    platform,
    unowned: [...remarks(adopter.unowned), ...others],
    broken: remarks(adopter.broken).filter(({ object }) => !adopter.unowned.has(object)),
  };
}

import { snapshotCatalog } from '../catalog/read.js';
import type { Shadow } from '../database/shadow.js';
import { provideRoles } from '../desired/roles.js';
import type { Basis } from '../desired/state.js';
import { historyHash } from '../migrations/hash.js';
import { ownershipAfter } from '../migrations/ownership.js';
import type { ParsedMigration } from '../migrations/parse.js';
import type { Catalog } from '../objects/catalog.js';
import { newlyDeclaredLabels } from '../objects/enum/labels.js';
import type { Project } from '../project/declarations.js';

/** The shadow, once it is ready for the declarations. */
export interface Prepared extends Basis {
  readonly migrations: readonly ParsedMigration[];
  /** The enum labels that it has been given, after which it no longer matches the migrations. */
  readonly labels: readonly string[];
  /** As the migrations left it, before those. */
  readonly original: Catalog;
}

/**
 * Does what cannot be done inside the transaction that tries the declarations: it makes their roles, and commits
 * their new enum labels. `known` is the shadow's catalog, if it has been read already.
 */
export async function prepareShadow(
  project: Project,
  shadow: Shadow,
  migrations: readonly ParsedMigration[],
  known?: Catalog,
): Promise<Prepared> {
  const { connection } = shadow;
  const original = known ?? (await snapshotCatalog(connection));
  await provideRoles(project, shadow);
  const added = newlyDeclaredLabels(project.entries, original);
  for (const statement of added.flatMap(({ statements }) => statements)) await connection.run(statement);
  const labels = added.flatMap((each) => each.labels);
  return {
    migrations,
    labels,
    original,
    catalog: labels.length > 0 ? await snapshotCatalog(connection) : original,
    ownership: ownershipAfter(migrations),
    history: historyHash(migrations),
  };
}

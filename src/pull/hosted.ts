import { join } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { withDatabase } from '../database/open.js';
import type { Target } from '../database/target.js';
import { failure } from '../diagnostics/diagnostic.js';
import { wrapperChanges } from '../generate/wrappers.js';
import type { Host } from '../hosts/host.js';
import { readHistory, writeHistory } from '../hosts/index.js';
import { directive, fileHeader, formatClaim } from '../migrations/directives.js';
import { ownershipAfter } from '../migrations/ownership.js';
import { parseMigrations } from '../migrations/parse.js';
import { onlyExtensionsOf, withShadow } from '../migrations/shadow.js';
import type { Catalog } from '../objects/catalog.js';
import type { Settings } from '../project/config.js';
import { declarationFiles } from '../project/files.js';
import type { Progress } from '../support/progress.js';
import { loadAndAdopt } from './adopt.js';
import type { Remark } from './remarks.js';
import { refuseToOverwrite, withStaging, type Pulled, type PullRequest } from './result.js';

/** Where a host's migrations build the database already, they are the source, and one more file only records what is ours. */

async function onlyInDatabase(
  target: Target,
  scripts: readonly string[],
  built: Catalog,
  platform: Catalog,
): Promise<Remark[]> {
  const ours = ['public', ...[...built.schemas].filter((schema) => !platform.schemas.has(schema))];
  const live = await withDatabase(target, { scripts, readOnly: true }, ({ connection }) =>
    snapshotCatalog(connection),
  );
  return [...live.objects.values()]
    .filter(({ key, definition }) => !built.objects.has(key) && ours.includes(definition.name[0]))
    .map(({ key }) => ({ object: key, reason: `${target.label} has it, but no migration makes it` }));
}

export async function pullFromHost(
  settings: Settings,
  host: Host,
  { from, schemas }: Omit<PullRequest, 'from'> & { readonly from: Target | undefined },
  progress: Progress,
): Promise<Pulled> {
  const migrations = parseMigrations(await readHistory(settings));
  if (migrations.length === 0) {
    throw failure({
      code: 'not-found',
      message: `${host.title} has no migrations in ${settings.migrations}, so there is nothing to adopt`,
      remedy: `Have ${host.title} write a first migration from the database, and pull again.`,
    });
  }
  const { owned } = ownershipAfter(migrations);
  const remedyFor = host.rivalry?.(settings);
  const { sources, claims, model, unowned, broken, catalog, platform } = await withStaging((staging) =>
    withShadow(settings, onlyExtensionsOf(migrations), async (opening) =>
      loadAndAdopt(
        { ...settings, routines: join(staging, 'routines') },
        await opening,
        migrations,
        progress,
        {
          schemas: schemas.length > 0 ? schemas : undefined,
          isDeclared: (key) => owned.has(key),
          obstacle: ({ definition }) => remedyFor?.(definition) && `${host.title} manages it`,
        },
      ),
    ),
  );

  const declarations = [...sources].map(([file, content]) => ({
    path: join(settings.routines, file),
    content,
  }));
  refuseToOverwrite(declarations);
  const text = fileHeader([directive('generated', `after=${migrations.length}`), ...claims.map(formatClaim)]);
  const undo = fileHeader([]);
  const added = claims.length > 0 ? [{ words: 'adopt_routines', text, undo }] : [];
  const { changes } = await writeHistory(settings, migrations, { added, amended: [], removed: [] });
  // The wrappers of other declarations would count as stale.
  const isAll = declarationFiles(settings).length === 0;
  return {
    changes: [...declarations, ...(isAll ? wrapperChanges(settings, model) : []), ...changes],
    adopted: claims.map(({ key }) => key),
    unowned: [
      ...unowned,
      ...(from
        ? await onlyInDatabase(
            from,
            migrations.map((each) => each.text),
            catalog,
            platform,
          )
        : []),
    ],
    broken,
    warnings: [],
    next: `${isAll ? '' : 'routines generate, and then '}${host.advice.deploy}`,
  };
}

import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { howToInstall } from '../database/binaries.js';
import { hasEngine, openBareShadow } from '../database/open-shadow.js';
import { explainFailure } from '../database/open.js';
import { majorVersionOf } from '../database/server.js';
import type { Shadow } from '../database/shadow.js';
import type { Target } from '../database/target.js';
import { asError, CommandError, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { wrapperChanges } from '../generate/wrappers.js';
import { directive, fileHeader, formatClaim } from '../migrations/directives.js';
import { migrationOf } from '../migrations/files.js';
import { nextName } from '../migrations/naming.js';
import { parseMigration } from '../migrations/parse.js';
import { onPlatform, readPlatform } from '../migrations/platform.js';
import { replay } from '../migrations/replay.js';
import { statementsText } from '../plan/text.js';
import { OLDEST_VERSION, type Settings } from '../project/config.js';
import { equal } from '../support/collections.js';
import { applyChanges, type FileChange } from '../support/files.js';
import { valueLiteral } from '../support/literals.js';
import type { Progress } from '../support/progress.js';
import { adopt, type Adoption } from './adopt.js';
import { baselineOf, isChosen, tidyDump } from './baseline.js';
import { configWith } from './config.js';
import { dumpSchema, readDump, versionOfDump } from './dump.js';
import { leftOut, otherKinds } from './remarks.js';
import { createExtensions, setupFor } from './setup.js';
import { readSource, type Source } from './source.js';

/** What `pull` has found, and would write. */
export interface Pulled extends Pick<Adoption, 'unowned' | 'broken'> {
  readonly changes: readonly FileChange[];
  readonly adopted: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

export interface PullRequest {
  /** A database, or the path of a dump. */
  readonly from: Target | string;
  readonly schemas: readonly string[];
}

const SETUP_FILE = 'db/platform.sql';

const warning = (message: string, remedy: string): Diagnostic => ({
  severity: 'warning',
  code: 'target-mismatch',
  message,
  remedy,
});

async function readOrigin(
  settings: Settings,
  { from, schemas }: PullRequest,
): Promise<{ source?: Source; text: string }> {
  if (typeof from === 'string') return { text: tidyDump(readDump(from)) };
  const source = await readSource(from, schemas, readPlatform(settings).schemas);
  return {
    source,
    text: baselineOf(
      source,
      await dumpSchema(from.kind === 'server' ? from.url : undefined, source.schemas ?? []),
    ),
  };
}

/** The keys of `target` that the config lacks, and what there is to say of the version. */
async function targetOf(
  settings: Settings,
  shadow: Shadow,
  version: number | undefined,
  source: Source | undefined,
): Promise<{ target: Settings['target']; warnings: Diagnostic[] }> {
  const isUsual = !source || equal(source.searchPath, ['public']) || source.searchPath.length === 0;
  const searchPath = settings.target.searchPath || isUsual ? undefined : source.searchPath;
  if (version === undefined || version < OLDEST_VERSION || settings.target.version)
    return { target: { searchPath }, warnings: [] };
  if ((await majorVersionOf(shadow.connection)) === version)
    return { target: { version, searchPath }, warnings: [] };
  const message = `the database is PostgreSQL ${version}, but it was checked on ${shadow.label}, which is not`;
  return settings.shadow
    ? {
        target: { searchPath },
        warnings: [warning(message, `Use a shadow of that version, and set target.version to ${version}.`)],
      }
    : {
        target: { version, searchPath },
        warnings: [warning(message, `\`routines generate\` will need one. ${howToInstall(version)}`)],
      };
}

/** All that it writes is tried first in `staging`, so that an error can point at a file. */
async function pullInto(
  settings: Settings,
  request: PullRequest,
  staging: string,
  progress: Progress,
): Promise<Pulled> {
  progress('dumping the schema');
  const { source, text } = await readOrigin(settings, request);
  const version = source?.version ?? versionOfDump(text);
  const versioned = {
    ...settings,
    target: { ...settings.target, version: settings.target.version ?? version },
  };
  const named = migrationOf(
    'extensions',
    '',
    `${text};${createExtensions(source?.extensions ?? []).join(';')}`,
  );
  const bare = await openBareShadow(!settings.shadow && hasEngine(versioned) ? versioned : settings, [named]);
  try {
    const available = new Set(
      (await bare.connection.run('select name from pg_catalog.pg_available_extensions')).map(
        ([name]) => name ?? '',
      ),
    );
    const setup =
      source && settings.target.setup === undefined ? setupFor(source, text, available) : undefined;
    const { target, warnings } = await targetOf(settings, bare, version, source);
    const name = nextName(undefined, 'baseline', new Date());
    const staged = { baseline: join(staging, `${name}.sql`), setup: join(staging, 'platform.sql') };
    applyChanges([
      { path: staged.baseline, content: text },
      { path: staged.setup, content: setup },
    ]);
    const trial: Settings = {
      ...settings,
      routines: join(staging, 'routines'),
      target: {
        searchPath: settings.target.searchPath ?? target.searchPath,
        setup: setup ? staged.setup : settings.target.setup,
      },
    };

    progress('loading the dump');
    const shadow = await onPlatform(bare, readPlatform(trial));
    const platform = await snapshotCatalog(shadow.connection);
    const standIns = new Set((await otherKinds(shadow.connection)).map(({ object }) => object));
    const baseline = parseMigration(migrationOf(name, staged.baseline, text));
    await replay({ ...shadow, remember: () => Promise.resolve() }, [baseline]);
    const catalog = await snapshotCatalog(shadow.connection);
    const schemas = source?.schemas ?? (request.schemas.length > 0 ? request.schemas : undefined);
    const candidates = [...catalog.objects.values()].filter(
      (object) => !platform.objects.has(object.key) && isChosen(object, catalog, schemas),
    );
    const { sources, claims, closing, model, unowned, broken } = await adopt(
      trial,
      shadow,
      baseline,
      catalog,
      candidates,
      progress,
    );

    const fresh = [
      ...[...sources].map(([file, content]) => ({ path: join(settings.routines, file), content })),
      ...(setup ? [{ path: join(settings.root, SETUP_FILE), content: setup }] : []),
    ];
    refuseToOverwrite(fresh);
    const found = { ...target, setup: setup && SETUP_FILE };
    const hasNews = Object.values(found).some(Boolean);
    const config = hasNews ? configWith(settings, found) : undefined;
    if (hasNews && !config)
      warnings.push(warning('the config could not be edited', `Add to it: target: ${valueLiteral(found)}`));
    const content =
      `${fileHeader([directive('baseline'), ...claims.map(formatClaim)])}\n${text}\n${statementsText(closing)}`.trimEnd() +
      '\n';
    const adopted = claims.map(({ key }) => key);
    return {
      changes: [
        ...fresh,
        ...wrapperChanges(settings.generated, model),
        ...(config ? [config] : []),
        { path: join(settings.migrations, `${name}.sql`), content },
      ],
      adopted,
      unowned: [
        ...unowned,
        ...(await otherKinds(shadow.connection)).filter(({ object }) => !standIns.has(object)),
        ...(source ? [...leftOut(source.catalog, catalog, new Set(adopted)), ...source.published] : []),
      ],
      broken,
      warnings: [...warnings, ...skipped(source, request)],
    };
  } catch (error) {
    throw explainFailure(bare, error);
  } finally {
    await bare.close();
  }
}

function skipped(source: Source | undefined, { schemas }: PullRequest): Diagnostic[] {
  return source?.schemas && schemas.length === 0
    ? [
        warning(
          `only ${list(source.schemas)} could be taken for this project's`,
          'Name others with --schema, or connect as their owner.',
        ),
      ]
    : [];
}

function refuseToOverwrite(files: readonly FileChange[]): void {
  throwIfErrors(
    files
      .filter(({ path }) => existsSync(path))
      .map(({ path }) =>
        asError({
          code: 'file-exists',
          message: `${path} would be overwritten`,
          remedy: 'Move it away, and pull again.',
        }),
      ),
  );
}

export async function pullProject(
  settings: Settings,
  request: PullRequest,
  progress: Progress,
): Promise<Pulled> {
  const staging = realpathSync(mkdtempSync(join(tmpdir(), 'pg-routines-pull-')));
  let isNeeded = false;
  try {
    return await pullInto(settings, request, staging, progress);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    const isStaged = ({ location }: Diagnostic): boolean => location?.file.startsWith(staging) === true;
    isNeeded = error.diagnostics.some(isStaged);
    const remedy = `Nothing was written to the project; what was tried is in ${staging}. Copy its platform.sql, if there is one, add what the shadow lacks, and name that in target.setup. Or correct a copy of the baseline and pass it with --from.`;
    throw new CommandError(error.diagnostics.map((each) => (isStaged(each) ? { ...each, remedy } : each)));
  } finally {
    if (!isNeeded) rmSync(staging, { recursive: true, force: true });
  }
}

import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { snapshotCatalog } from '../catalog/read.js';
import { hasEngine, openBareShadow } from '../database/open-shadow.js';
import { explainFailure } from '../database/open.js';
import type { Shadow } from '../database/shadow.js';
import type { Target } from '../database/target.js';
import { asError, CommandError, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { wrapperChanges } from '../generate/wrappers.js';
import { directive, fileHeader, formatClaim } from '../migrations/directives.js';
import { migrationOf } from '../migrations/files.js';
import { nextName } from '../migrations/naming.js';
import { parseMigration, type ParsedMigration } from '../migrations/parse.js';
import { availableExtensions, onPlatform, readPlatform } from '../migrations/platform.js';
import { replay } from '../migrations/replay.js';
import { statementsText } from '../plan/text.js';
import type { Settings } from '../project/config.js';
import { applyChanges, type FileChange } from '../support/files.js';
import type { Progress } from '../support/progress.js';
import { adopt, type Adoption } from './adopt.js';
import { baselineOf, isChosen, tidyDump } from './baseline.js';
import { configChanges, mismatch, targetOf } from './config.js';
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

/** A baseline's text, and what is known of the database that it comes from. */
interface Origin {
  readonly text: string;
  readonly version: number | undefined;
  readonly source?: Source;
}

async function readOrigin(settings: Settings, { from, schemas }: PullRequest): Promise<Origin> {
  if (typeof from === 'string') {
    const text = tidyDump(readDump(from));
    return { text, version: versionOfDump(text) };
  }
  const source = await readSource(from, schemas, readPlatform(settings).schemas);
  const dump = await dumpSchema(from.kind === 'server' ? from.url : undefined, source.schemas ?? []);
  return { source, text: baselineOf(source, dump), version: source.version };
}

/** Of the source's version if that can be had, and able to load any extension that the source has. */
function openShadowFor(settings: Settings, { source, text, version }: Origin): Promise<Shadow> {
  const versioned = {
    ...settings,
    target: { ...settings.target, version: settings.target.version ?? version },
  };
  const naming = migrationOf(
    'extensions',
    '',
    `${text};${createExtensions(source?.extensions ?? []).join(';')}`,
  );
  return openBareShadow(!settings.shadow && hasEngine(versioned) ? versioned : settings, [naming]);
}

/** Runs the setup and the baseline, and declares what the baseline has made. */
async function loadAndAdopt(
  trial: Settings,
  bare: Shadow,
  baseline: ParsedMigration,
  source: Source | undefined,
  schemas: readonly string[] | undefined,
  progress: Progress,
): Promise<Adoption> {
  progress('loading the dump');
  const shadow = await onPlatform(bare, readPlatform(trial));
  const { connection } = shadow;
  const platform = await snapshotCatalog(connection);
  const standIns = new Set((await otherKinds(connection)).map(({ object }) => object));
  await replay({ ...shadow, remember: () => Promise.resolve() }, [baseline]);
  const catalog = await snapshotCatalog(connection);
  const candidates = [...catalog.objects.values()].filter(
    (object) => !platform.objects.has(object.key) && isChosen(object, catalog, schemas),
  );
  const adoption = await adopt(trial, shadow, baseline, catalog, candidates, progress);
  const others = (await otherKinds(connection)).filter(({ object }) => !standIns.has(object));
  const adopted = new Set(adoption.claims.map(({ key }) => key));
  const outside = source ? [...leftOut(source.catalog, catalog, adopted), ...source.published] : [];
  return { ...adoption, unowned: [...adoption.unowned, ...others, ...outside] };
}

/** All that it writes is tried first in `staging`, so that an error can point at a file. */
async function pullOn(
  shadow: Shadow,
  settings: Settings,
  origin: Origin,
  request: PullRequest,
  staging: string,
  progress: Progress,
): Promise<Pulled> {
  const { source, text, version } = origin;
  const setup =
    source && settings.target.setup === undefined
      ? setupFor(source, text, await availableExtensions(shadow.connection))
      : undefined;
  const { target, warnings } = await targetOf(settings, shadow, version, source);
  const name = nextName(undefined, 'baseline', new Date());
  const baseline = migrationOf(name, join(staging, `${name}.sql`), text);
  const stagedSetup = join(staging, 'platform.sql');
  applyChanges([
    { path: baseline.path, content: text },
    { path: stagedSetup, content: setup },
  ]);
  const trial: Settings = {
    ...settings,
    routines: join(staging, 'routines'),
    target: {
      searchPath: settings.target.searchPath ?? target.searchPath,
      setup: setup ? stagedSetup : settings.target.setup,
    },
  };
  const schemas = source?.schemas ?? (request.schemas.length > 0 ? request.schemas : undefined);
  const { sources, claims, closing, model, unowned, broken } = await loadAndAdopt(
    trial,
    shadow,
    parseMigration(baseline),
    source,
    schemas,
    progress,
  );

  const fresh = [
    ...[...sources].map(([file, content]) => ({ path: join(settings.routines, file), content })),
    ...(setup ? [{ path: join(settings.root, SETUP_FILE), content: setup }] : []),
  ];
  refuseToOverwrite(fresh);
  const config = configChanges(settings, { ...target, setup: setup && SETUP_FILE });
  const parts = [
    fileHeader([directive('baseline'), ...claims.map(formatClaim)]),
    text,
    statementsText(closing),
  ];
  const migration = {
    path: join(settings.migrations, `${name}.sql`),
    content: parts.filter(Boolean).join('\n'),
  };
  return {
    changes: [...fresh, ...wrapperChanges(settings.generated, model), ...config.changes, migration],
    adopted: claims.map(({ key }) => key),
    unowned,
    broken,
    warnings: [...warnings, ...config.warnings, ...skipped(source, request)],
  };
}

function skipped(source: Source | undefined, { schemas }: PullRequest): Diagnostic[] {
  return source?.schemas && schemas.length === 0
    ? [
        mismatch(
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
  progress('dumping the schema');
  const origin = await readOrigin(settings, request);
  const shadow = await openShadowFor(settings, origin);
  const staging = realpathSync(mkdtempSync(join(tmpdir(), 'pg-routines-pull-')));
  let isNeeded = false;
  try {
    return await pullOn(shadow, settings, origin, request, staging, progress);
  } catch (error) {
    if (!(error instanceof CommandError)) throw explainFailure(shadow, error);
    const isStaged = ({ location }: Diagnostic): boolean => location?.file.startsWith(staging) === true;
    isNeeded = error.diagnostics.some(isStaged);
    const remedy = `Nothing was written to the project; what was tried is in ${staging}. Copy its platform.sql, if there is one, add what the shadow lacks, and name that in target.setup. Or correct a copy of the baseline and pass it with --from.`;
    throw new CommandError(error.diagnostics.map((each) => (isStaged(each) ? { ...each, remedy } : each)));
  } finally {
    await shadow.close();
    if (!isNeeded) rmSync(staging, { recursive: true, force: true });
  }
}

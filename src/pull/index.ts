import { join } from 'node:path';
import { hasEngine, openBareShadow } from '../database/open-shadow.js';
import { explainFailure } from '../database/open.js';
import type { Shadow } from '../database/shadow.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { wrapperChanges } from '../generate/wrappers.js';
import { directive, fileHeader, formatClaim } from '../migrations/directives.js';
import { migrationOf } from '../migrations/files.js';
import { nextName } from '../migrations/naming.js';
import { parseMigration } from '../migrations/parse.js';
import { availableExtensions, onPlatform, readPlatform } from '../migrations/platform.js';
import { onlyExtensionsOf } from '../migrations/shadow.js';
import { statementsText } from '../plan/text.js';
import type { Settings } from '../project/config.js';
import { applyChanges } from '../support/files.js';
import type { Progress } from '../support/progress.js';
import { loadAndAdopt } from './adopt.js';
import { baselineOf, tidyDump } from './baseline.js';
import { configChanges, mismatch, targetOf } from './config.js';
import { dumpSchema, readDump, versionOfDump } from './dump.js';
import { leftOut } from './remarks.js';
import { refuseToOverwrite, withStaging, type Pulled, type PullRequest } from './result.js';
import { createExtensions, setupFor } from './setup.js';
import { readSource, type Source } from './source.js';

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
  const naming = onlyExtensionsOf([{ text }, { text: createExtensions(source?.extensions ?? []).join(';') }]);
  return openBareShadow(!settings.shadow && hasEngine(versioned) ? versioned : settings, naming);
}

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
  progress('loading the dump');
  const { sources, claims, closing, model, unowned, broken, catalog } = await loadAndAdopt(
    trial,
    await onPlatform(shadow, readPlatform(trial)),
    [parseMigration(baseline)],
    progress,
    { schemas },
  );
  const adopted = claims.map(({ key }) => key);
  const outside = source ? [...leftOut(source.catalog, catalog, new Set(adopted)), ...source.published] : [];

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
    changes: [...fresh, ...wrapperChanges(settings, model), ...config.changes, migration],
    adopted,
    unowned: [...unowned, ...outside],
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

export async function pullProject(
  settings: Settings,
  request: PullRequest,
  progress: Progress,
): Promise<Pulled> {
  progress('dumping the schema');
  const origin = await readOrigin(settings, request);
  const shadow = await openShadowFor(settings, origin);
  try {
    return await withStaging(
      (staging) => pullOn(shadow, settings, origin, request, staging, progress),
      'Copy its platform.sql, if there is one, add what the shadow lacks, and name that in target.setup. Or correct a copy of the baseline and pass it with --from.',
    );
  } catch (error) {
    throw explainFailure(shadow, error);
  } finally {
    await shadow.close();
  }
}

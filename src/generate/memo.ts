import { existsSync, readFileSync, statSync } from 'node:fs';
import { codeHash, type Cache } from '../database/cache.js';
import { hostOf } from '../hosts/index.js';
import { isDeclaration } from '../objects/model.js';
import { configsIn, type Settings } from '../project/config.js';
import { exportedDeclarations } from '../project/exports.js';
import { declarationFiles } from '../project/files.js';
import { bystanders } from '../project/ignored.js';
import { Modules, type Exports } from '../project/modules.js';
import { digest } from '../sql/names.js';
import { listFiles } from '../support/files.js';
import type { Loaded } from './load.js';
import type { Outcome } from './outcome.js';

/** Remembers a run that left nothing to do, so that the next need start neither the shadow nor the compiler. */

interface Memo {
  readonly imported: readonly string[];
  readonly files: string;
  readonly declarations: string;
  readonly outcome: Outcome;
}

const memoName = ({ root, configFile }: Settings): string => `run-${digest(configFile ?? root)}.json`;

export function hashFiles(settings: Settings, paths: readonly string[]): string {
  const contents = paths.map((path) => [path, existsSync(path) && digest(readFileSync(path, 'latin1'))]);
  return digest(JSON.stringify([codeHash(), { ...settings, cwd: '', url: '' }, contents]), 32);
}

/** A declaration may depend on the environment as well as on files, so the files are run again to see. */
function hashDeclarations(loaded: ReadonlyMap<string, Exports>): string {
  const texts = [...loaded.values()].flatMap(exportedDeclarations).map(
    ({ declaration, name }) =>
      name +
      JSON.stringify(declaration, (key, value: unknown) => {
        if (key === 'site') return isSite(value) ? undefined : value;
        if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
          return `${value}n`;
        return key !== '' && isDeclaration(value) ? value.name : value;
      }),
  );
  return digest(texts.join(), 32);
}

const isSite = (value: unknown): boolean => typeof (value as { line?: unknown } | null)?.line === 'number';

/** Call this before a run reads anything: a file that changes meanwhile then spoils the memo, not the next run. */
export function hashSources(settings: Settings): string {
  return hashFiles(settings, [
    ...declarationFiles(settings),
    ...bystanders(settings),
    ...configsIn(settings.root),
    ...[settings.platform ?? [], settings.target.setup ?? []].flat(),
    ...(hostOf(settings)?.configFiles(settings) ?? []),
  ]);
}

const hashAll = (settings: Settings, sources: string, imported: readonly string[]): string =>
  sources +
  hashFiles(settings, [...imported, ...listFiles(settings.migrations), ...listFiles(settings.generated)]);

export function remember(
  cache: Cache,
  settings: Settings,
  sources: string,
  { project: run, files }: Loaded,
  outcome: Outcome,
): void {
  const imported = [
    ...[...run.modules.files].filter((file) => !run.loaded.has(file)),
    ...files.flatMap(({ hosted }) => hosted?.imports ?? []),
  ];
  const settled = {
    ...outcome,
    changes: [],
    migrations: [],
    hazards: [],
    conflicts: [],
    warnings: outcome.warnings.filter(({ code }) => code !== 'branch-conflict' && code !== 'host-ledger'),
    notes: [],
  };
  cache.writeJson(memoName(settings), {
    imported,
    files: hashAll(settings, sources, imported),
    declarations: hashDeclarations(run.loaded),
    outcome: settled,
  } satisfies Memo);
  cache.prune('run-', 32);
}

/** Returns a test of whether a migration or an imported file has been saved since now, too late for a run that is starting. */
export function watchInputs(settings: Settings): (imported: Iterable<string>) => boolean {
  const hashMigrations = (): string => hashFiles(settings, listFiles(settings.migrations));
  const [started, migrations] = [Date.now(), hashMigrations()];
  const isNew = (file: string): boolean =>
    (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > started;
  return (imported) => hashMigrations() !== migrations || [...imported].some(isNew);
}

export async function recall(
  cache: Cache,
  settings: Settings,
  sources: string,
): Promise<Outcome | undefined> {
  const memo = cache.readJson(memoName(settings)) as Partial<Memo> | undefined;
  if (
    !Array.isArray(memo?.imported) ||
    memo.files !== hashAll(settings, sources, memo.imported) ||
    !existsSync(settings.routines)
  )
    return undefined;
  const files = declarationFiles(settings);
  const loaded = await new Modules(settings.root).load(files, () => undefined);
  return loaded.size === files.length && hashDeclarations(loaded) === memo.declarations
    ? memo.outcome
    : undefined;
}

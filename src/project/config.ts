import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { CHECK_CODES } from '../diagnostics/codes.js';
import { asError, failure, locationAt, throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { HOST_NAMES, type Config, type HostName } from '../dsl/config.js';
import { all, filled, isRecord, listOf, must, object, oneOf, type Mistake } from '../dsl/rules.js';
import { ancestors, readText } from '../support/files.js';
import { loadEnv } from './env.js';

/** How every command finds its project. */
export interface ProjectOptions {
  /** Where to start looking for the config; the process's own folder unless set. */
  readonly cwd?: string | undefined;
  /** The config file, in place of the nearest `routines.config.ts`. */
  readonly config?: string | undefined;
}

/** The config with its defaults, and with absolute paths. */
export interface Settings {
  readonly cwd: string;
  readonly root: string;
  readonly configFile: string | undefined;
  readonly host: HostName | undefined;
  readonly routines: string;
  readonly migrations: string;
  readonly generated: string;
  readonly importExtension: NonNullable<Config['importExtension']>;
  readonly casing: NonNullable<Config['casing']>;
  readonly types: Required<NonNullable<Config['types']>>;
  readonly checks: NonNullable<Config['checks']>;
  readonly url: string | undefined;
  readonly shadow: Config['shadow'];
  readonly target: NonNullable<Config['target']>;
  /** The file of SQL that stands in for the host's platform. It runs before `target.setup`. */
  readonly platform: string | undefined;
}

/** What a host brings, where the config is silent. */
export interface HostDefaults {
  /** Its folder of migrations. */
  folderIn(root: string): string;
  readonly platform?: { readonly searchPath: readonly string[]; readonly setup: string };
}

const CONFIG_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map(
  (extension) => `routines.config.${extension}`,
);

/** The first of them counts. */
export const configsIn = (folder: string): string[] =>
  CONFIG_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path));

export const OLDEST_VERSION = 15;

const CONFIG = object({
  host: oneOf(...HOST_NAMES),
  routines: filled,
  migrations: filled,
  generated: filled,
  importExtension: oneOf('.js', '.ts', ''),
  casing: oneOf('preserve', 'camel'),
  types: object({
    int8: oneOf('bigint', 'string', 'number'),
    timestamptz: oneOf('Date', 'string'),
    timestamp: oneOf('string', 'Date'),
  }),
  checks: object(Object.fromEntries(CHECK_CODES.map((code) => [code, oneOf('error', 'warning', 'off')]))),
  url: must('a string', (value) => typeof value === 'string'),
  target: object({
    version: must(
      `a major version of PostgreSQL, ${OLDEST_VERSION} or later`,
      (value) => Number.isInteger(value) && (value as number) >= OLDEST_VERSION,
    ),
    searchPath: all(
      listOf(filled),
      must('a list of at least one schema', (value) => (value as unknown[]).length > 0),
    ),
    setup: filled,
  }),
  shadow: all(
    object({ url: filled, container: filled }),
    must(
      'either { url } or { container }',
      (value) => Object.values(value as object).filter(Boolean).length === 1,
    ),
  ),
});

/** The search stops at a package's own folder: a config above it is another project's. */
function findRoot(cwd: string): { root: string; configFile: string | undefined } {
  for (const folder of ancestors(cwd)) {
    const configFile = configsIn(folder)[0];
    if (configFile) return { root: folder, configFile };
    if (existsSync(join(folder, 'package.json'))) {
      const isHere = existsSync(join(cwd, 'migrations')) || existsSync(join(cwd, 'routines'));
      return { root: isHere ? cwd : folder, configFile };
    }
  }
  return { root: cwd, configFile: undefined };
}

function reportMistakes(file: string, mistakes: readonly Mistake[]): void {
  const text = mistakes.length > 0 ? readText(file) : '';
  throwIfErrors(
    mistakes.map(({ path, message, remedy }): Diagnostic => {
      // Finding the key by its text spares a deploy the TypeScript parser.
      const offset = path.reduce((from, key) => {
        const found = text
          .slice(from)
          .search(new RegExp(`(?<![\\w$])${key.replace(/\W/g, '\\$&')}['"]?\\s*[:,}]`));
        return from + Math.max(0, found);
      }, 0);
      return asError({ code: 'bad-config', message, location: locationAt(file, text, offset), remedy });
    }),
  );
}

async function readConfig(file: string): Promise<Config> {
  const { Modules } = await import('./modules.js');
  const modules = new Modules(dirname(file));
  const loaded = await modules.load([file], (_, error) => {
    throw failure({ code: 'bad-config', ...modules.describeFailure(file, error) });
  });
  const exports = loaded.get(file) ?? {};
  const config: unknown =
    exports.default ?? (/module\.exports|export\s*=/.test(modules.text(file)) ? { ...exports } : undefined);
  const remedy = 'End it with: export default defineConfig({});';
  reportMistakes(
    file,
    isRecord(config)
      ? CONFIG(config, [])
      : [{ path: [], message: `${basename(file)} has no object as its default export`, remedy }],
  );
  return config as Config;
}

export function isWithin(folder: string, other: string): boolean {
  const path = relative(other, folder);
  return !path.startsWith('..') && !isAbsolute(path);
}

export async function readSettings(
  options: ProjectOptions,
  hosts: Readonly<Record<HostName, HostDefaults>>,
): Promise<Settings> {
  const cwd = realpathSync(options.cwd ?? process.cwd());
  const named = options.config === undefined ? undefined : resolve(cwd, options.config);
  if (named && !existsSync(named)) {
    throw failure({
      code: 'bad-config',
      message: `there is no config file at ${named}`,
      remedy: 'Correct the path given to --config.',
    });
  }
  const { root, configFile } = named
    ? { root: realpathSync(dirname(named)), configFile: realpathSync(named) }
    : findRoot(cwd);
  await loadEnv(root);
  const config = configFile ? await readConfig(configFile) : {};
  const host = config.host && hosts[config.host];
  const settings: Settings = {
    cwd,
    root,
    configFile,
    host: config.host,
    routines: resolve(root, config.routines ?? 'routines'),
    migrations: resolve(root, config.migrations ?? host?.folderIn(root) ?? 'migrations'),
    generated: resolve(root, config.generated ?? 'generated'),
    importExtension: config.importExtension ?? '.js',
    casing: config.casing ?? 'preserve',
    types: {
      int8: config.types?.int8 ?? 'bigint',
      timestamptz: config.types?.timestamptz ?? 'Date',
      timestamp: config.types?.timestamp ?? 'string',
    },
    checks: config.checks ?? {},
    url: config.url === '' ? undefined : config.url,
    shadow: config.shadow,
    target: {
      ...config.target,
      searchPath: config.target?.searchPath ?? host?.platform?.searchPath,
      setup: config.target?.setup && resolve(root, config.target.setup),
    },
    platform: host?.platform?.setup,
  };
  if (configFile && isWithin(settings.routines, settings.generated)) {
    const remedy = 'Give "generated" a folder of its own.';
    reportMistakes(configFile, [
      { path: ['generated'], message: 'the declarations lie inside the generated folder', remedy },
    ]);
  }
  return settings;
}

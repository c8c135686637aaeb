import { existsSync } from 'node:fs';
import { Connection } from '../database/connection.js';
import { extensionsIn } from '../database/embedded.js';
import type { Shadow } from '../database/shadow.js';
import { failure } from '../diagnostics/diagnostic.js';
import type { Settings } from '../project/config.js';
import { doBlock, literal } from '../sql/quote.js';
import { headOf, opening, type Statement } from '../sql/script.js';
import { describeFailure, StatementFailure } from './execute.js';
import { migrationOf, readScript, type Migration } from './files.js';
import { parseMigrations, statementsOf, type ParsedMigration } from './parse.js';
import { replayOne } from './replay.js';
import { extensionOf } from './scratch.js';
import { alterThisDatabase, searchPathClause, TAKE_UP_SEARCH_PATH } from './stored-settings.js';

/** What the target has before the first migration, as the config's `target` describes it. */
export interface Platform {
  /** They run before the migrations, in any database that stands in for the target. */
  readonly scripts: readonly ParsedMigration[];
  readonly checksum: string;
  /** Those that the setup creates. */
  readonly schemas: ReadonlySet<string>;
}

function readSetup(path: string): Migration {
  if (existsSync(path)) return readScript('target.setup', path);
  throw failure({
    code: 'bad-config',
    message: `target.setup names ${path}, and there is no such file`,
    remedy: 'Correct the path, which is relative to the config.',
  });
}

/** The name that follows these opening words. */
function named(statement: Statement, words: RegExp): string[] {
  const found = words.exec(opening(statement))?.[0];
  const name = found && headOf(statement)[found.split(' ').length - 1]?.value;
  return name ? [name] : [];
}

const schemasOf = (scripts: readonly ParsedMigration[]): string[] =>
  scripts
    .flatMap(statementsOf)
    .flatMap((each) => named(each, /^create schema (?:if not exists )?(?:authorization )?/));

/** A setup that makes the first schema of the host's stand-in takes its place. Any other adds to it. */
function readSetups({ platform, target: { setup } }: Settings): ParsedMigration[] {
  const [hosts = [], own = []] = [platform, setup].map((path) =>
    parseMigrations(path === undefined ? [] : [readSetup(path)]),
  );
  const [first] = schemasOf(hosts);
  return first !== undefined && schemasOf(own).includes(first) ? own : [...hosts, ...own];
}

export const hasSetup = ({ platform, target }: Settings): boolean => (platform ?? target.setup) !== undefined;

export function readPlatform(settings: Settings): Platform {
  const { searchPath } = settings.target;
  const path = searchPath && doBlock(alterThisDatabase(searchPathClause(searchPath)));
  const scripts = [
    ...parseMigrations(path ? [migrationOf('target.searchPath', settings.configFile ?? '', path)] : []),
    ...readSetups(settings),
  ];
  return {
    scripts,
    checksum: scripts.map(({ checksum }) => checksum).join(),
    schemas: new Set(schemasOf(scripts)),
  };
}

export async function availableExtensions(connection: Connection): Promise<Set<string>> {
  return new Set(
    (await connection.run('select name from pg_catalog.pg_available_extensions')).map(([name]) => name ?? ''),
  );
}

/** The extensions that the setup creates, and that this database cannot, or is told not to. */
export async function standInsOn(connection: Connection, { scripts }: Platform): Promise<Set<string>> {
  const wanted = extensionsIn(scripts.map(({ text }) => text));
  const available = wanted.length > 0 ? await availableExtensions(connection) : new Set();
  const skipped = scripts
    .flatMap(statementsOf)
    .flatMap((each) => (each.isTargetOnly && extensionOf(each)) || []);
  return new Set([...wanted.filter((name) => !available.has(name)), ...skipped]);
}

/**
 * Migrations' statements about roles are skipped, but a test may depend on what the setup says of them. So a server
 * that is all ours runs those, as blocks; any other is given roles of those names.
 */
async function withRoles(shadow: Shadow, script: ParsedMigration): Promise<ParsedMigration> {
  if (shadow.isGuest) {
    for (const role of statementsOf(script).flatMap((each) =>
      named(each, /^create (?:role|group|user(?! mapping)) /),
    ))
      await shadow.addRole(role);
    return script;
  }
  const wrapped = (statement: Statement): Statement =>
    /^(?:(?:create|alter) (?:role|group|user)|grant|revoke) /.test(opening(statement))
      ? {
          ...statement,
          text: doBlock(`execute ${literal(statement.text)}; exception when duplicate_object then null;`),
        }
      : statement;
  return {
    ...script,
    units: script.units.map((unit) => ({ ...unit, statements: unit.statements.map(wrapped) })),
  };
}

/** Gives a shadow the platform, unless its snapshot has it. What is returned counts only the scripts after that. */
export async function onPlatform<S extends Shadow>(bare: S, platform: Platform): Promise<S> {
  const { scripts } = platform;
  const shadow = { ...bare, standIns: await standInsOn(bare.connection, platform) };
  await shadow.connection.run(TAKE_UP_SEARCH_PATH);
  for (const script of scripts.slice(bare.head)) {
    await replayOne(shadow, await withRoles(shadow, script)).catch((error: unknown) => {
      throw error instanceof StatementFailure
        ? failure(
            describeFailure(error, 'Correct target.setup. It runs only where the migrations are tried out.'),
          )
        : error;
    });
  }
  const remember: Shadow['remember'] = (replayed, replayMs) =>
    bare.remember([...scripts, ...replayed], replayMs);
  return { ...shadow, head: Math.max(0, bare.head - scripts.length), remember };
}

import { existsSync } from 'node:fs';
import { readCatalog } from '../catalog/read.js';
import { Cache } from '../database/cache.js';
import type { Connection } from '../database/connection.js';
import { lowerAsIs } from '../desired/install.js';
import { hashFiles, hashSources } from '../generate/memo.js';
import type { ParsedMigration } from '../migrations/parse.js';
import { keyOf } from '../objects/index.js';
import { isInput, isRoutine, type RoutineDefinition } from '../objects/routine/definition.js';
import type { Settings } from '../project/config.js';
import { placesIn, type Place } from '../project/places.js';
import { digest, type Name } from '../sql/names.js';
import { splitScript } from '../sql/script.js';
import { typeKey } from '../sql/types.js';
import { probesOf, type Probe } from './probes.js';

/** Where in the user's files the bodies in a test database were written. */

export interface MappedRoutine {
  readonly key: string;
  readonly name: Name;
  readonly argumentTypes: string;
  /** Of each line of a PL/pgSQL body, or each statement of a SQL one: `file:line:column`. */
  readonly places: readonly (string | null)[];
  readonly probes: readonly Probe[];
}

export interface SourceMap {
  /** All that the declarations were read from. */
  readonly files: readonly string[];
  readonly routines: readonly MappedRoutine[];
  /** The keys of routines that the database does not have as they are declared. */
  readonly outdated: readonly string[];
}

function mapRoutine(
  routine: RoutineDefinition,
  placeAt: (offset: number) => Place | undefined,
): MappedRoutine {
  const { name, body, language, parameters } = routine;
  const starts =
    language === 'sql'
      ? splitScript(body).statements.map(({ start }) => start)
      : Array.from(body.matchAll(/(?<=^|\n)[ \t]*/g), (indent) => indent.index + indent[0].length);
  return {
    key: keyOf(routine),
    name,
    argumentTypes: parameters
      .filter(isInput)
      .map(({ type }) => typeKey(type))
      .join(),
    places: starts
      .map(placeAt)
      .map((place) => (place ? `${place.file}:${place.line}:${place.column}` : null)),
    probes: language === 'plpgsql' ? probesOf(body, placeAt) : [],
  };
}

async function makeSourceMap(settings: Settings, connection: Connection): Promise<SourceMap> {
  const project = await (await import('../generate/load.js')).loadDeclarations(settings);
  return connection.rolledBack(async () => {
    const catalog = await readCatalog(connection);
    const [routines, outdated]: [MappedRoutine[], string[]] = [[], []];
    for (const {
      definition,
      sources: [body],
    } of await lowerAsIs(project, connection, catalog)) {
      if (!isRoutine(definition) || !body) continue;
      const present = catalog.objects.get(keyOf(definition))?.definition;
      const isSame =
        present &&
        isRoutine(present) &&
        (definition.atomic !== undefined || present.body === definition.body);
      if (isSame) routines.push(mapRoutine(definition, placesIn(body, project.syntax)));
      else outdated.push(keyOf(definition));
    }
    return { files: [...project.modules.files], routines, outdated };
  });
}

const MAPS_KEPT = 32;

/** Making it runs the declarations, so it is kept for as long as their files and the migrations stay the same. */
export async function sourceMapOf(
  settings: Settings,
  migrations: readonly ParsedMigration[],
  connection: Connection,
): Promise<SourceMap> {
  if (!existsSync(settings.routines)) return { files: [], routines: [], outdated: [] };
  const [cache, name] = [
    new Cache(settings.root),
    `places-${digest(settings.configFile ?? settings.root)}.json`,
  ];
  const sources = hashSources(settings) + digest(migrations.map(({ checksum }) => checksum).join());
  const kept = cache.readJson(name) as { hash: string; map: SourceMap } | undefined;
  if (kept && kept.hash === sources + hashFiles(settings, kept.map.files)) return kept.map;
  const map = await makeSourceMap(settings, connection);
  cache.writeJson(name, { hash: sources + hashFiles(settings, map.files), map });
  cache.prune('places-', MAPS_KEPT);
  return map;
}

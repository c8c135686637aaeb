import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readSpecs, type Spec } from '../codegen/read-specs.js';
import { localName } from '../codegen/routines.js';
import { breakingChanges } from '../codegen/spec-changes.js';
import { Cache } from '../database/cache.js';
import type { Desired } from '../desired/state.js';
import type { ParsedMigration } from '../migrations/parse.js';
import type { Hazard } from '../plan/hazard.js';
import type { Settings } from '../project/config.js';
import { digest, showName } from '../sql/names.js';
import { groupBy } from '../support/collections.js';
import { listFiles, readText, type FileChange } from '../support/files.js';

/**
 * Nulls, keys and commits exist only in wrappers, so their hazards come from comparing those with the ones on disk.
 * `dev` rewrites these at each save, and so first puts aside what `generate` last wrote.
 */

interface PutAside {
  /** The checksum of the last generated migration. With another, the copies are of another branch. */
  readonly after: string | undefined;
  readonly texts: Readonly<Record<string, string>>;
}

const cacheName = ({ generated }: Settings): string => `wrappers-${digest(generated)}.json`;

const lastGenerated = (files: readonly ParsedMigration[]): string | undefined =>
  files.findLast(({ claims }) => claims.length > 0)?.checksum;

const textAt = (path: string): string => (existsSync(path) ? readText(path) : '');

function putAsideIn(settings: Settings, files: readonly ParsedMigration[]): PutAside['texts'] {
  const { after, texts = {} } = (new Cache(settings.root).readJson(cacheName(settings)) ??
    {}) as Partial<PutAside>;
  return after === lastGenerated(files) ? texts : {};
}

export function putAside(
  settings: Settings,
  files: readonly ParsedMigration[],
  changes: readonly FileChange[],
): void {
  if (changes.length === 0) return;
  const texts = {
    ...Object.fromEntries(changes.map(({ path }) => [path, textAt(path)])),
    ...putAsideIn(settings, files),
  };
  new Cache(settings.root).writeJson(cacheName(settings), {
    after: lastGenerated(files),
    texts,
  } satisfies PutAside);
}

export const forgetPutAside = (settings: Settings): void =>
  new Cache(settings.root).remove(cacheName(settings));

export function wrapperHazards(
  settings: Settings,
  files: readonly ParsedMigration[],
  { lowered }: Desired,
  changes: readonly FileChange[],
): Hazard[] {
  const aside = putAsideIn(settings, files);
  const written = new Map(changes.map(({ path, content = '' }) => [path, String(content)]));
  const [shapes, folder] = [join(settings.generated, 'shapes.ts'), join(settings.generated, 'routines')];
  const changed = new Set([...written.keys(), ...Object.keys(aside)]);
  const paths = [...new Set([...changed, ...(changed.has(shapes) ? listFiles(folder) : [])])].filter(
    (path) => path.startsWith(folder) && path.endsWith('.ts'),
  );
  if (paths.length === 0) return [];
  const specs = (textOf: (path: string) => string): Map<string, Spec> =>
    readSpecs(textOf(shapes), paths.map(textOf));
  const [before, after] = [
    specs((path) => aside[path] ?? textAt(path)),
    specs((path) => written.get(path) ?? textAt(path)),
  ];
  const renamed = groupBy(
    [...before].filter(([name]) => !after.has(name)),
    ([, { name }]) => showName(name),
  );

  return [...lowered].flatMap(([object, { role, entry, definition }]): Hazard[] => {
    const local = localName(entry.exportName);
    const [old, now] = [
      before.get(local) ?? renamed.get(showName(definition.name))?.[0]?.[1],
      after.get(local),
    ];
    const reasons = role === 'main' && old && now ? breakingChanges(old, now) : [];
    return reasons.length > 0 ? [{ level: 'breaking', object, reason: reasons.join('; ') }] : [];
  });
}

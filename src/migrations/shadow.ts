import { extensionsIn } from '../database/embedded.js';
import { openBareShadow } from '../database/open-shadow.js';
import { explainFailure } from '../database/open.js';
import type { Shadow, ShadowScript } from '../database/shadow.js';
import type { Settings } from '../project/config.js';
import { onPlatform, readPlatform } from './platform.js';

/** Opens a shadow that is like the target, and may have run some of `scripts` already. */
export async function openLikeTarget<S extends Shadow>(
  open: (settings: Settings, scripts: readonly ShadowScript[]) => Promise<S>,
  settings: Settings,
  scripts: readonly ShadowScript[],
): Promise<S> {
  const platform = readPlatform(settings);
  const bare = await open(settings, [...platform.scripts, ...scripts]);
  try {
    return await onPlatform(bare, platform);
  } catch (error) {
    await bare.close();
    throw explainFailure(bare, error);
  }
}

export async function openShadow(settings: Settings, scripts: readonly ShadowScript[]): Promise<Shadow> {
  return openLikeTarget(openBareShadow, settings, scripts);
}

/** In place of scripts, for a shadow that must start before them: it then has none of their work, but can load their extensions. */
export function onlyExtensionsOf(scripts: readonly Pick<ShadowScript, 'text'>[]): ShadowScript[] {
  const names = extensionsIn(scripts.map(({ text }) => text));
  return [{ text: names.map((name) => `create extension ${name};`).join(''), checksum: 'never run' }];
}

/** The work starts at once, so it can do what needs no database while the shadow opens. */
export async function withShadow<T>(
  settings: Settings,
  scripts: readonly ShadowScript[],
  work: (opening: Promise<Shadow>) => Promise<T>,
): Promise<T> {
  const opening = openShadow(settings, scripts);
  const settled = opening.catch(() => undefined);
  try {
    return await work(opening);
  } catch (error) {
    const shadow = await settled;
    throw shadow ? explainFailure(shadow, error) : error;
  } finally {
    await (await settled)?.close();
  }
}

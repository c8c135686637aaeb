import type { Settings } from '../project/config.js';
import { openEmbeddedShadow } from './embedded-shadow.js';
import { explainFailure } from './open.js';
import { openServerShadow } from './server-shadow.js';
import type { Script, Shadow } from './shadow.js';

export function openShadow({ shadow, root }: Settings, scripts: readonly Script[]): Promise<Shadow> {
  return shadow ? openServerShadow(shadow) : openEmbeddedShadow(root, scripts);
}

/** The work starts at once, so it can do what needs no database while the shadow opens. */
export async function withShadow<T>(
  settings: Settings,
  scripts: readonly Script[],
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

import { failure } from '../diagnostics/diagnostic.js';
import type { Settings } from '../project/config.js';
import { findBinaries, howToInstall } from './binaries.js';
import { EMBEDDED_MAJOR, embeddedEngine } from './embedded-engine.js';
import { localEngine } from './local-engine.js';
import { openOwnShadow, type Engine } from './own-shadow.js';
import { openServerShadow } from './server-shadow.js';
import { majorVersionOf } from './server.js';
import type { OwnShadow, Shadow, ShadowScript } from './shadow.js';

/** Whether a server of the target's version can be started here. */
export const hasEngine = ({ root, target: { version = EMBEDDED_MAJOR } }: Settings): boolean =>
  version === EMBEDDED_MAJOR || findBinaries(root, version) !== undefined;

function engineFor(
  { root, target: { version = EMBEDDED_MAJOR } }: Settings,
  scripts: readonly ShadowScript[],
  port: number,
): Engine {
  if (version === EMBEDDED_MAJOR) return embeddedEngine(scripts, port);
  const binaries = findBinaries(root, version);
  if (binaries) return localEngine(binaries, version, port);
  throw failure({
    code: 'shadow-unavailable',
    message: `target.version is ${version}, and there is no PostgreSQL ${version} here to check on`,
    remedy: howToInstall(version),
  });
}

/** Of the target's version, whatever the config's `shadow`. Port 0 is any that is free. */
export async function startShadow(
  settings: Settings,
  scripts: readonly ShadowScript[],
  port = 0,
): Promise<OwnShadow> {
  return openOwnShadow(engineFor(settings, scripts, port), settings.root, scripts);
}

/** Where the config says, and with nothing in it but what a cached run of `scripts` has made. */
export async function openBareShadow(settings: Settings, scripts: readonly ShadowScript[]): Promise<Shadow> {
  if (!settings.shadow) return startShadow(settings, scripts);
  const shadow = await openServerShadow(settings.shadow);
  const { version } = settings.target;
  const actual = version && (await majorVersionOf(shadow.connection));
  if (actual === version) return shadow;
  await shadow.close();
  throw failure({
    code: 'bad-config',
    message: `target.version is ${String(version)}, but ${shadow.label} is PostgreSQL ${String(actual)}`,
    remedy: 'Point "shadow" at a server of that version, or leave "shadow" out to have one started.',
  });
}

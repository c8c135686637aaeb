import { existsSync, readFileSync } from 'node:fs';
import type { DatabaseChoice } from '../dev/database.js';
import type { DevUpdate } from '../dev/session.js';
import { listFiles } from '../support/files.js';
import type { ProjectOptions } from '../project/config.js';
import { checkWhole, inProject } from './run.js';

export interface DevOptions extends ProjectOptions, DatabaseChoice {
  /** Told the outcome of the first run, and of each after a save. */
  readonly onUpdate?: ((update: DevUpdate) => void) | undefined;
}

export interface DevServer {
  readonly url: string;
  close(): Promise<void>;
}

/**
 * Watches the project, and keeps the wrappers and a development database up to date. It writes no migration.
 * Resolves after the first run.
 *
 * @example
 * const server = await dev({ onUpdate: ({ diagnostics }) => overlay.show(diagnostics) });
 */
export function dev(options: DevOptions = {}): Promise<DevServer> {
  return inProject(options, async (settings) => {
    checkWhole({ 'the port': options.port });
    const { openDevDatabase } = await import('../dev/database.js');
    const scripts = [...listFiles(settings.migrations), settings.platform ?? '', settings.target.setup ?? '']
      .filter((path) => path.endsWith('.sql') && existsSync(path))
      .map((path) => readFileSync(path, 'utf8'));
    const opening = openDevDatabase(settings, options, scripts);
    const [{ DevSession }, database] = await Promise.all([import('../dev/session.js'), opening]);
    const { workbench } = new DevSession(options, database, options.onUpdate ?? (() => undefined));
    await workbench.refresh();
    let closing: Promise<void> | undefined;
    return {
      url: database.url,
      close: () => (closing ??= workbench.close().finally(() => database.close())),
    };
  });
}

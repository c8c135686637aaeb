import { join } from 'node:path';
import { Bridge } from '../database/bridge.js';
import { extensionsIn } from '../database/embedded.js';
import { openFolder } from '../database/folder.js';
import { withDatabase, type Database } from '../database/open.js';
import { parseTarget } from '../database/target.js';
import { codeOf, failure } from '../diagnostics/diagnostic.js';
import type { Settings } from '../project/config.js';
import { equal } from '../support/collections.js';
import { applyChanges } from '../support/files.js';

/** The database that `dev` keeps up to date. */
export interface DevDatabase {
  readonly url: string;
  use<T>(scripts: readonly string[], work: (database: Database) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

const USUAL_PORT = 54320;

interface Served {
  readonly url: string;
  readonly extensions: readonly string[];
  readonly database: Database;
}

async function serve(
  folder: string,
  extensions: readonly string[],
  port: number | undefined,
): Promise<Served> {
  const opened = await openFolder(folder, extensions);
  const bridge = new Bridge(opened.embedded);
  try {
    const server = await bridge.listen(port ?? USUAL_PORT).catch((error: unknown) => {
      if (port === undefined) return bridge.listen(0);
      throw failure({
        code: 'connection-failed',
        message: `cannot listen on port ${port}: ${String(codeOf(error))}`,
        remedy: 'Choose another with --port.',
      });
    });
    const connection = await bridge.connect();
    const close = (): Promise<void> =>
      Promise.all([server.close(), connection.close()]).then(() => opened.close());
    return {
      url: server.url,
      extensions,
      database: { label: 'the development database', connection, close },
    };
  } catch (error) {
    await opened.close();
    throw error;
  }
}

async function embedded(
  { root }: Settings,
  port: number | undefined,
  scripts: readonly string[],
): Promise<DevDatabase> {
  const folder = join(root, '.routines', 'dev');
  applyChanges([{ path: join(root, '.routines', '.gitignore'), content: '*\n' }]);
  let served = await serve(folder, extensionsIn(scripts), port);
  const { url } = served;
  return {
    url,
    async use(current, work) {
      // PGlite takes its extensions only as it starts.
      if (!equal(extensionsIn(current), served.extensions)) {
        await served.database.close();
        served = await serve(folder, extensionsIn(current), Number(new URL(url).port));
      }
      return work(served.database);
    },
    close: () => served.database.close(),
  };
}

/** Never the database that the config or the environment names: that may be production. */
export async function openDevDatabase(
  settings: Settings,
  url: string | undefined,
  port: number | undefined,
  scripts: readonly string[],
): Promise<DevDatabase> {
  if (url === undefined) return embedded(settings, port, scripts);
  const target = parseTarget(url, settings.cwd);
  return {
    url: target.label,
    use: (current, work) => withDatabase(target, { scripts: current }, work),
    close: () => Promise.resolve(),
  };
}

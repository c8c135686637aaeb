import { join } from 'node:path';
import { Bridge } from '../database/bridge.js';
import { extensionsIn } from '../database/embedded.js';
import { openFolder } from '../database/folder.js';
import { roleProvider, withDatabase, type Database } from '../database/open.js';
import { parseTarget } from '../database/target.js';
import { codeOf, failure } from '../diagnostics/diagnostic.js';
import type { Settings } from '../project/config.js';
import { equal } from '../support/collections.js';
import { applyChanges } from '../support/files.js';

/** The database that `dev` keeps up to date. */
export interface DevDatabase {
  readonly url: string;
  /** What to tell a user whose database cannot follow. */
  readonly lastResort: string;
  use<T>(scripts: readonly string[], work: (database: Database) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export interface DatabaseChoice {
  /** A development database of your own, in place of the embedded one. The config's URL is never used. */
  readonly url?: string | undefined;
  /** Where to serve the embedded one: 54320, or any free port if that is taken. */
  readonly port?: number | undefined;
  /** Empties the embedded one first. */
  readonly reset?: boolean | undefined;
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
  { port, reset }: DatabaseChoice,
): Promise<Served> {
  const opened = await openFolder(folder, extensions, reset);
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
      database: {
        label: 'the development database',
        connection,
        provideRole: roleProvider(connection),
        close,
      },
    };
  } catch (error) {
    await opened.close();
    throw error;
  }
}

async function embedded(
  { root }: Settings,
  choice: DatabaseChoice,
  scripts: readonly string[],
): Promise<DevDatabase> {
  const folder = join(root, '.routines', 'dev');
  applyChanges([{ path: join(root, '.routines', '.gitignore'), content: '*\n' }]);
  let served = await serve(folder, extensionsIn(scripts), choice);
  const { url } = served;
  return {
    url,
    lastResort: 'Or give up its rows, and start again with: routines dev --reset',
    async use(current, work) {
      // PGlite takes its extensions only as it starts.
      if (!equal(extensionsIn(current), served.extensions)) {
        await served.database.close();
        served = await serve(folder, extensionsIn(current), { port: Number(new URL(url).port) });
      }
      return work(served.database);
    },
    close: () => served.database.close(),
  };
}

/** Never the database that the config or the environment names: that may be production. */
export async function openDevDatabase(
  settings: Settings,
  choice: DatabaseChoice,
  scripts: readonly string[],
): Promise<DevDatabase> {
  if (choice.url === undefined) return embedded(settings, choice, scripts);
  if (choice.reset)
    throw failure({
      code: 'bad-usage',
      message: '--reset empties only the embedded database',
      remedy: 'Drop and create a database of your own yourself.',
    });
  const target = parseTarget(choice.url, settings.cwd);
  return {
    url: target.label,
    lastResort: 'Or start again with an empty database.',
    use: (current, work) => withDatabase(target, { scripts: current }, work),
    close: () => Promise.resolve(),
  };
}

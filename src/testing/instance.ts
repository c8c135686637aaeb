import type { Connection } from '../database/connection.js';
import { connectToServer } from '../database/server.js';
import { CommandError } from '../diagnostics/diagnostic.js';
import type { ParsedMigration } from '../migrations/parse.js';
import type { Settings } from '../project/config.js';
import { instrument, probesIn, readCounts } from './instrument.js';
import { startRecord } from './records.js';
import { Rewinder } from './rewind.js';
import type { Provided } from './server.js';
import { sourceMapOf, type SourceMap } from './source-map.js';
import { showInStacks } from './stacks.js';

/** A migrated database that is ready for tests. */
export interface Instance extends Provided {
  readonly rewinder: Rewinder | undefined;
}

async function withConnection<T>(url: string, work: (connection: Connection) => Promise<T>): Promise<T> {
  const connection = await connectToServer({ url, label: 'the test database' });
  return work(connection).finally(() => connection.close());
}

/** A test database is made from the migrations alone, so declarations that do not load cost only the lines in stacks. */
function withoutMap(error: unknown): SourceMap {
  if (error instanceof CommandError) return { files: [], routines: [], outdated: [] };
  throw error;
}

export async function makeReady(
  provided: Provided,
  settings: Settings,
  migrations: readonly ParsedMigration[],
  isCovered: boolean,
): Promise<Instance> {
  const { url } = provided;
  const prepare = async (connection: Connection): Promise<Instance> => {
    const mapping = sourceMapOf(settings, migrations, connection);
    const map = await (isCovered ? mapping : mapping.catch(withoutMap));
    if (isCovered) await instrument(connection, map);
    const record = isCovered ? startRecord(settings.root, probesIn(map)) : undefined;
    const rewinder = await Rewinder.of(connection);
    const stopShowing = showInStacks(map);
    async function dispose(): Promise<void> {
      stopShowing();
      try {
        record?.(await withConnection(url, (last) => readCounts(last, map)));
      } finally {
        await provided.dispose();
      }
    }
    let disposing: Promise<void> | undefined;
    return { url, rewinder, dispose: () => (disposing ??= dispose()) };
  };
  try {
    return await withConnection(url, prepare);
  } catch (error) {
    await provided.dispose();
    throw error;
  }
}

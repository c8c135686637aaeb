import { CommandError, failure } from '../diagnostics/diagnostic.js';
import { isDriverError } from '../runtime/errors.js';
import { ident, literal } from '../sql/quote.js';
import { Bridge } from './bridge.js';
import { isFault, notesOf, type Connection } from './connection.js';
import { Embedded, extensionsIn } from './embedded.js';
import { holdsDatabase, openFolder } from './folder.js';
import { connectionLost, connectToServer } from './server.js';
import type { Scratch } from './shadow.js';
import type { Target } from './target.js';

export interface Database {
  readonly label: string;
  readonly connection: Connection;
  /** Opens a further connection, where the database has more than one session. */
  readonly another?: () => Promise<Connection>;
  /** An embedded database has no administrator to make its roles. Says whether this one was missing. */
  readonly provideRole?: (name: string) => Promise<boolean>;
  /** Set where it only stands in for the target. */
  readonly scratch?: Scratch;
  close(): Promise<void>;
}

export interface OpenOptions {
  /** SQL that will run, or has run, in the database. An embedded one loads the extensions that it names. */
  readonly scripts: readonly string[];
  /** An embedded database that does not exist yet is taken for empty, and not created. */
  readonly readOnly?: boolean | undefined;
}

export function roleProvider(connection: Connection): NonNullable<Database['provideRole']> {
  return async (name) => {
    const isKnown =
      name === 'public' ||
      (await connection.value(`select 1 from pg_catalog.pg_roles where rolname = ${literal(name)}`));
    if (!isKnown) await connection.run(`create role ${ident(name)}`);
    return !isKnown;
  };
}

async function open(target: Target, { scripts, readOnly }: OpenOptions): Promise<Database> {
  const { label } = target;
  if (target.kind === 'server') {
    const connection = await connectToServer(target);
    return { label, connection, another: () => connectToServer(target), close: () => connection.close() };
  }
  const extensions = extensionsIn(scripts);
  const scratch =
    readOnly && !holdsDatabase(target.folder) ? await Embedded.start({ extensions }) : undefined;
  const opened = scratch
    ? { embedded: scratch, close: () => scratch.discard() }
    : await openFolder(target.folder, extensions);
  const connection = await new Bridge(opened.embedded).connect();
  return {
    label,
    connection,
    provideRole: roleProvider(connection),
    close: () => connection.close().then(() => opened.close()),
  };
}

/** Turns what a database may do to any statement into a diagnostic. Other errors pass. */
export function explainFailure(
  { label, connection }: Pick<Database, 'label' | 'connection'>,
  error: unknown,
): unknown {
  if (error instanceof CommandError) return error;
  if (isFault(error)) {
    const remedy = 'Check that the user has the rights that this needs, and that the database takes writes.';
    return failure({
      code: 'server-error',
      message: `${label}: ${error.message}`,
      notes: notesOf(error),
      remedy,
    });
  }
  const isNetwork =
    isDriverError(error) || /^(?:Connection terminated|(?:read|write) E)/.test((error as Error).message);
  return connection.isLost || isNetwork ? connectionLost(label, error) : error;
}

export async function withDatabase<T>(
  target: Target,
  options: OpenOptions,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const database = await open(target, options);
  try {
    return await work(database);
  } catch (error) {
    throw explainFailure(database, error);
  } finally {
    await database.close();
  }
}

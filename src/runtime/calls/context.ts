import type { CallOptions, Notice } from '../call-types.js';
import { selectOne, type Session } from '../drivers/driver.js';
import { InputError, isDriverError, RoutineError, Unsupported } from '../errors.js';
import type { Routine } from './routine.js';

/** A call's `role`, `settings` and `onNotice`. */

type Entry = readonly [name: string, value: string | null];

const IN_FAILED_TRANSACTION = '25P02';

const isPlain = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0') && value.isWellFormed();

/** The role comes last: it may lack the right to make the settings. */
export function settingsOf(
  { name: routine }: Routine,
  { role, settings = {} }: CallOptions,
): readonly Entry[] | undefined {
  // To PostgreSQL, the role "none" is the connection's own user.
  if (role !== undefined && (!isPlain(role) || role === '' || role === 'none'))
    throw new InputError(routine, 'the role must be the name of one');
  const entries: Entry[] = Object.entries(settings);
  for (const [name, value] of entries) {
    if (!isPlain(name) || !isPlain(value))
      throw new InputError(routine, `the setting "${name}" must be a string`);
    if (/^(?:client_encoding|role|session_authorization)$/i.test(name))
      throw new InputError(routine, `"${name}" cannot be among the settings`);
  }
  if (role !== undefined) entries.push(['role', role]);
  return entries.length > 0 ? entries : undefined;
}

/** Makes the settings in their order, and returns what they were before, last first. */
export async function apply(
  session: Session,
  entries: readonly Entry[],
  isLocal: boolean,
  isFinal = false,
): Promise<Entry[]> {
  const text = (i: number): string => `$${i + 1}::pg_catalog.text`;
  const expressions = entries.flatMap((_, i) => [
    `pg_catalog.current_setting(${text(2 * i)}, true)`,
    `pg_catalog.set_config(${text(2 * i)}, ${text(2 * i + 1)}, ${String(isLocal)})`,
  ]);
  const fields = await selectOne(session, expressions, { values: entries.flat(), isFinal });
  return entries.map(([name], i): Entry => [name, fields[2 * i] ?? null]).reverse();
}

/** For a connection that goes on to other work. If the settings cannot be undone, it is closed. */
export async function withSettings<T>(
  session: Session,
  entries: readonly Entry[],
  isLocal: boolean,
  work: () => Promise<T>,
): Promise<T> {
  const before = await apply(session, entries, isLocal).catch((error: unknown) => {
    // Without an answer, they may have been made all the same.
    if (!isDriverError(error) && !(error instanceof RoutineError)) session.discard?.();
    throw error;
  });
  const restore = (): Promise<unknown> =>
    apply(session, before, isLocal, true).catch((error: unknown) => {
      // They end with a transaction that has failed.
      if (isLocal && isDriverError(error) && error.code === IN_FAILED_TRANSACTION) return;
      session.discard?.();
      throw error;
    });
  const result = await work().catch(async (error: unknown) => {
    await restore().catch(() => undefined);
    throw error;
  });
  // Outside a transaction the work is done for good, whatever becomes of the connection.
  await (isLocal ? restore() : restore().catch(() => undefined));
  return result;
}

export async function withNotices<T>(
  session: Session,
  onNotice: (notice: Notice) => void,
  work: () => Promise<T>,
): Promise<T> {
  if (!session.listen)
    throw new Unsupported(
      "this client does not pass on notices; onNotice needs pg's JavaScript client, RoutinesDialect or PGlite",
    );
  const stop = session.listen(({ severity = 'NOTICE', code = '00000', message = '', detail, hint }) => {
    // Thrown from here, an error would break the client off in the middle of a message.
    try {
      onNotice({ severity, code, message, detail, hint });
    } catch (error) {
      process.emitWarning(error instanceof Error ? error : String(error));
    }
  });
  return work().finally(stop);
}

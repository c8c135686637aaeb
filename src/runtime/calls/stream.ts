import { randomUUID } from 'node:crypto';
import { execute } from '../drivers/driver.js';
import { abandon } from '../drivers/transaction.js';
import { InputError } from '../errors.js';
import { encodeArguments, givenArguments } from './arguments.js';
import { bind } from './binding.js';
import { Call } from './call.js';
import type { CompiledFunction } from './function.js';
import { asServerError, type Routine } from './routine.js';
import type { CallOptions } from './watch.js';

/**
 * The last argument of `.stream()`.
 *
 * @example
 * for await (const line of statementLines.stream(db, { year }, { size: 100 })) write(line);
 */
export interface StreamOptions extends CallOptions {
  /** How many rows to fetch at a time; 500 unless set. */
  readonly size?: number | undefined;
}

export function checkSize(routine: Routine, size: unknown): number {
  if (typeof size === 'number' && Number.isInteger(size) && size > 0 && size < 2 ** 31) return size;
  throw new InputError(routine.name, 'the size must be a whole number of rows, 1 or more');
}

export const cursorName = (): string => `pg_routines_${randomUUID().replaceAll('-', '')}`;

/** Reads through a cursor. Leaving the loop early counts as success, and commits. */
export async function* stream(
  fn: CompiledFunction,
  db: unknown,
  args: unknown,
  options: StreamOptions = {},
): AsyncGenerator<unknown, void> {
  const { routine } = fn;
  const size = checkSize(routine, options.size ?? 500);
  const call = new Call(routine, db, options);
  try {
    const values = await encodeArguments(routine, givenArguments(routine, args), call);
    const scope = await call.begin();
    const cursor = cursorName();
    const close = (): Promise<void> => scope.unwatched.use((session) => execute(session, `close ${cursor}`));
    let state: 'declaring' | 'open' | 'failed' = 'declaring';
    try {
      await scope.driver.use(async (session) => {
        if (routine.hasRows) await session.catchUp();
        const statement = fn.statement(session, await bind(session, routine, values));
        await session.query(
          { ...statement, text: `declare ${cursor} no scroll cursor for ${statement.text}` },
          () => null,
        );
      });
      state = 'open';
      for (let offset = 0, more = true; more; offset += size) {
        const read = fn.reader(offset);
        const rows = await scope.driver.use((session) =>
          session.query({ text: `fetch ${size} from ${cursor}` }, read),
        );
        more = rows.length === size;
        for (const row of rows) {
          call.checkpoint();
          yield row;
        }
      }
    } catch (error) {
      if (state === 'open') await close().catch(() => undefined);
      state = 'failed';
      await abandon(scope);
      throw error;
    } finally {
      if (state === 'open') {
        await close().catch(async (error: unknown) => {
          await abandon(scope);
          throw error;
        });
        await scope.end('commit');
      }
    }
  } catch (error) {
    throw asServerError(routine, error);
  } finally {
    call.finish();
  }
}

import type { StreamOptions } from '../call-types.js';
import { execute } from '../drivers/driver.js';
import { InputError } from '../errors.js';
import { encodeArguments, givenArguments } from './arguments.js';
import { bind } from './binding.js';
import { Call, type Inside } from './call.js';
import { takeCursorName } from './cursors.js';
import type { CompiledFunction } from './function.js';
import { asServerError, type Routine } from './routine.js';

export function checkSize(routine: Routine, size: unknown): number {
  if (typeof size === 'number' && Number.isInteger(size) && size > 0 && size < 2 ** 31) return size;
  throw new InputError(routine.name, 'the size must be a whole number of rows, 1 or more');
}

/** A transaction that stays open until it is told how to end. */
interface Scope extends Inside {
  readonly end: (outcome: 'commit' | 'rollback') => Promise<void>;
}

function openScope(call: Call): Promise<Scope> {
  return new Promise((resolve, reject) => {
    const ended = call.transact(
      'stream',
      (inside) =>
        new Promise<void>((commit, rollBack) => {
          function end(outcome: 'commit' | 'rollback'): Promise<void> {
            if (outcome === 'commit') return (commit(), ended);
            rollBack(new Error('the stream was given up'));
            return ended.catch(() => undefined);
          }
          resolve({ ...inside, end });
        }),
    );
    ended.catch(reject);
  });
}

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
    const scope = await openScope(call);
    const { name: cursor, release } = takeCursorName();
    let isDeclared = false;
    let ending: Promise<void> | undefined;
    const end = (outcome: 'commit' | 'rollback'): Promise<void> =>
      (ending ??= (async () => {
        try {
          if (isDeclared)
            await scope.unwatched.use((session) => execute(session, `close ${cursor}`, true)).then(release);
        } catch (error) {
          await scope.end('rollback');
          throw asServerError(routine, error);
        }
        await scope.end(outcome);
      })());
    const giveUp = (): Promise<void> => (ending = end('rollback').catch(() => undefined));

    try {
      await scope.use(async (session) => {
        if (routine.hasRows) await session.catchUp();
        const statement = fn.statement(session, await bind(session, routine, values));
        await session.query(
          { ...statement, text: `declare ${cursor} no scroll cursor for ${statement.text}` },
          () => null,
        );
      });
      isDeclared = true;
      for (let offset = 0, more = true; more; offset += size) {
        const read: typeof fn.read = (fields, index) => fn.read(fields, offset + index);
        const rows = await scope.use((session) =>
          session.query({ text: `fetch ${size} from ${cursor}` }, read),
        );
        more = rows.length === size;
        // A reader that has stalled must not keep the connection past the signal or the timeout.
        call.whileIdle(() => void giveUp());
        for (const row of rows) {
          call.checkpoint();
          yield row;
        }
        call.whileIdle(undefined);
        if (ending) call.checkpoint();
      }
    } catch (error) {
      await giveUp();
      throw error;
    } finally {
      await end('commit');
    }
  } finally {
    call.finish();
  }
}

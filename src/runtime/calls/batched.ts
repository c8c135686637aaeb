import type { BatchOptions } from '../call-types.js';
import { InputError } from '../errors.js';
import { encodeArguments, givenArguments } from './arguments.js';
import { Call, callOnce, runOn, type Callable } from './call.js';
import type { Parameter, Routine } from './routine.js';
import { checkSource, encodeSet, isSyncSource, type Source } from './sets.js';
import { checkSize } from './stream.js';
import { releaseAll } from './values.js';
import { isForeign } from './foreign.js';

function parameterToSplit(routine: Routine, argument: string | undefined): Parameter {
  const tables = routine.parameters.filter(({ spec }) => spec.table);
  const [only, ...others] = tables.filter(({ key }) => argument === undefined || key === argument);
  if (only && others.length === 0) return only;
  const names = tables.map(({ key }) => key).join(', ');
  throw new InputError(
    routine.name,
    names ? `say which argument to split: one of ${names}` : 'it has no table argument to split',
  );
}

/** Splits a source without copying it. Each batch must be read before the next. An empty source is one empty batch. */
async function* split(source: Source, size: number): AsyncGenerator<Source> {
  const iterator = isSyncSource(source) ? source[Symbol.iterator]() : source[Symbol.asyncIterator]();
  let next = await iterator.next();

  function* syncBatch(): Generator {
    for (let i = 0; i < size && !next.done; i++, next = iterator.next() as IteratorResult<unknown>)
      yield next.value;
  }
  async function* asyncBatch(): AsyncGenerator {
    for (let i = 0; i < size && !next.done; i++, next = await iterator.next()) yield next.value;
  }

  try {
    do yield isSyncSource(source) ? syncBatch() : asyncBatch();
    while (!next.done);
  } finally {
    // An error from closing the source would hide the one that stopped it.
    if (!next.done) await Promise.resolve(iterator.return?.()).catch(() => undefined);
  }
}

/** Calls once for each batch, in one transaction. */
export async function batched<Result>(
  callable: Callable<Result>,
  db: unknown,
  args: unknown,
  options: BatchOptions,
): Promise<Result[]> {
  const { routine } = callable;
  const size = checkSize(routine, (options as BatchOptions | undefined)?.size);
  if (callable.commits)
    throw new InputError(routine.name, 'a procedure that commits cannot run in one transaction');
  const parameter = parameterToSplit(routine, options.argument);
  const index = routine.parameters.indexOf(parameter);
  const given = givenArguments(routine, args);
  // A query's rows never pass through here, so there is nothing to split.
  if (isForeign(given[index])) return [await callOnce(callable, db, args, options)];
  const source = checkSource(routine, parameter, given[index]);

  const call = new Call(routine, db, options);
  try {
    const fixed = await encodeArguments(routine, given.with(index, []), call);
    return await call.transact('batch', async ({ use, unwatched }) => {
      const results: Result[] = [];
      for await (const batch of split(call.interruptible(source), size)) {
        const set = await encodeSet(routine, parameter, batch, {
          offset: results.length * size,
          acceptsBinary: unwatched.acceptsBinary,
          checkpoint: () => call.checkpoint(),
          interruptible: (rows) => rows,
        });
        results.push(await use((session) => runOn(session, callable, fixed.with(index, set))));
        releaseAll([set]);
      }
      return results;
    });
  } finally {
    call.finish();
  }
}

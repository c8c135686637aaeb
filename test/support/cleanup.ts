import { AsyncLocalStorage } from 'node:async_hooks';
import { afterAll, afterEach, beforeEach } from '@jest/globals';

/** What a test makes is cleared away after it; what a `beforeAll` makes, after the file. */
const ofFile = [];
let current = ofFile;
const ofWork = new AsyncLocalStorage();

export function onCleanup(work: () => unknown) {
  (ofWork.getStore() ?? current).push(work);
}

async function clear(cleanups) {
  for (const work of cleanups.splice(0).reverse()) await work();
}

/** Clears away what `work` makes as soon as it is done, for a test that makes a great deal. */
export function clearingUp<T>(work: () => Promise<T>) {
  const cleanups = [];
  return ofWork.run(cleanups, work).finally(() => clear(cleanups));
}

beforeEach(() => void (current = []));
afterEach(async () => {
  await clear(current);
  current = ofFile;
});
afterAll(() => clear(ofFile));

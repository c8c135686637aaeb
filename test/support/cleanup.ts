import { afterAll, afterEach, beforeEach } from '@jest/globals';

/** What a test makes is cleared away after it; what a `beforeAll` makes, after the file. */
const ofFile = [];
let current = ofFile;

export function onCleanup(work: () => unknown) {
  current.push(work);
}

async function clear(cleanups) {
  for (const work of cleanups.splice(0).reverse()) await work();
}

beforeEach(() => void (current = []));
afterEach(async () => {
  await clear(current);
  current = ofFile;
});
afterAll(() => clear(ofFile));

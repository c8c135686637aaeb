import base from '../jest.config.js';

/** A little of everything: parsers, checks, kinds, formats, calls and the example. */
const QUICK = [
  'sql/parsers',
  'check/nullability',
  'objects/*',
  'migrations/formats',
  'runtime/round-trips',
  'runtime/conformance/calls',
  'example',
];

export default { ...base, rootDir: '..', testMatch: QUICK.map((name) => `<rootDir>/test/${name}.test.ts`) };

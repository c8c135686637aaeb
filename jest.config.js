/** Property tests, fault injection and whole installations. `npm run test:long` has these, to keep `npm test` short. */
export const LONG = [
  'runtime/conformance/faults',
  'plan/(edits|grants|hazards)',
  'generate/incremental',
  'catalog/readings',
  'sql/(hostile-text|script)',
  'migrations/(races|target)',
  'pull/platform',
  'database/topologies',
  'dev/dev',
  'editor/editors',
  'check/mutants',
  'testing/coverage',
  'docs',
  'package',
].map((name) => `/test/${name}\\.test\\.ts$`);

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/test/stacks/', ...LONG],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  // An import of `./x.js` means `./x.ts` where there is no such JavaScript file.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'] },
  globalSetup: './test/support/start-server.js',
  globalTeardown: './test/support/stop-server.js',
  setupFilesAfterEnv: ['./test/support/cleanup.ts'],
  testTimeout: 120_000,
  testSequencer: './test/support/sequencer.js',
  maxWorkers: 2,
  workerIdleMemoryLimit: '1GB',
};

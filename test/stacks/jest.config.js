import { fileURLToPath } from 'node:url';
import base from '../../jest.config.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

process.env.TEST_CLIENTS = here('clients.ts');

export default {
  ...base,
  rootDir: here('../..'),
  roots: [here('.'), here('../runtime')],
  testMatch: ['**/stacks/*.test.ts', '**/conformance/*.test.ts', '**/runtime/values.test.ts'],
  testPathIgnorePatterns: ['/node_modules/'],
  // This folder is a package of its own, so the name would not lead to ours.
  moduleNameMapper: {
    ...base.moduleNameMapper,
    '^pg-routines/kysely$': '<rootDir>/dist/runtime/dialect/index.js',
    '^pg-routines/(\\w+)$': '<rootDir>/dist/$1/index.js',
  },
};

import base, { LONG } from '../jest.config.js';

export default { ...base, rootDir: '..', testRegex: LONG, testMatch: undefined, testPathIgnorePatterns: [] };

import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Each folder of src/ may import only from those before it. The runtime imports from none. */
const LAYERS = [
  'runtime',
  'support',
  'diagnostics',
  'sql',
  'dsl',
  'objects',
  'project',
  'database',
  'catalog',
  'migrations',
  'hosts',
  'check',
  'plan',
  'codegen',
  'desired',
  'history',
  'generate',
  'inspect',
  'pull',
  'dev',
  'testing',
  'editor',
  'commands',
  'cli',
];

const importsOneWay = LAYERS.slice(0, -1).map((layer, i) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${LAYERS.slice(i + 1).join('|')})/`,
            message: `src/${layer} comes before that folder: see docs/architecture.md.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'generated', 'test/fixtures', '.scratch', '.routines'] },
  js.configs.recommended,
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  { files: ['**/*.js'], rules: { 'no-undef': 'off' } },
  {
    files: ['src/**'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      'max-lines': ['error', 350],
    },
  },
  importsOneWay,
);

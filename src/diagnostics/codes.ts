/** Every diagnostic's code. Scripts match on these, so one is never renamed. */
export const CODES = [
  'bad-config',
  'bad-usage',
  'file-system',
  'file-exists',
  'not-found',

  'load-failed',
  'bad-declaration',
  'not-exported',
  'duplicate-name',
  'unknown-type',
  'cycle',
  'rejected',
  'ambiguous-overload',
  'writable-view',

  'broken-body',
  'missing-return',
  'shape-mismatch',
  'column-order',
  'hidden-argument',
  'stable-writes',
  'unused-argument',
  'concatenated-execute',
  'inherited-path',

  'blocked-change',
  'breaking-change',
  'branch-conflict',
  'unproved-plan',
  'out-of-date',
  'shadow-unavailable',

  'bad-migration',
  'newer-format',
  'migration-failed',
  'migration-edited',
  'migration-missing',
  'out-of-order',
  'unfinished-migration',
  'lock-timeout',
  'no-undo',

  'no-url',
  'connection-failed',
  'server-error',
  'dump-failed',
] as const;

export type Code = (typeof CODES)[number];

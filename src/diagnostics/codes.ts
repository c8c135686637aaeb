/** Advice about declarations that work. Each is off unless the config's `checks` has it. */
export const ADVICE = [
  'unused-variable',
  'shadowed-variable',
  'unreachable-code',
  'unset-output',
  'lost-semicolon',
  'spare-value',
  'index-cast',
  'strong-volatility',
  'bypassed-policy',
] as const;

export const isAdvice = (code: string): boolean => (ADVICE as readonly string[]).includes(code);

/** Every diagnostic's code. Scripts match on these, so one is never renamed. */
export const CODES = [
  'bad-config',
  'bad-usage',
  'file-system',
  'file-exists',
  'not-found',
  'ignored-file',

  'load-failed',
  'bad-declaration',
  'not-exported',
  'duplicate-name',
  'unknown-type',
  'cycle',
  'rejected',
  'ambiguous-overload',
  'writable-view',
  'camel-case',
  'too-large',

  'broken-body',
  'missing-return',
  'shape-mismatch',
  'column-order',
  'hidden-argument',
  'stable-writes',
  'unused-argument',
  'concatenated-execute',
  'inherited-path',
  'hidden-operator',
  ...ADVICE,

  'blocked-change',
  'breaking-change',
  'branch-conflict',
  'unproved-plan',
  'out-of-date',
  'shadow-unavailable',
  'low-coverage',

  'bad-migration',
  'suspect-migration',
  'newer-format',
  'migration-failed',
  'migration-edited',
  'migration-missing',
  'out-of-order',
  'unfinished-migration',
  'lock-timeout',
  'no-undo',
  'no-ledger',
  'other-schema',
  'target-mismatch',
  'squashed',
  'use-host',
  'host-conflict',
  'host-ledger',

  'no-url',
  'connection-failed',
  'server-error',
  'dump-failed',
] as const;

export type Code = (typeof CODES)[number];

/** What a project may choose to live with. The config's `checks` sets how much each of these counts. */
export const CHECK_CODES = [
  'ignored-file',
  'suspect-migration',
  'target-mismatch',
  'host-conflict',
  'host-ledger',
  'not-exported',
  'camel-case',
  'broken-body',
  'missing-return',
  'shape-mismatch',
  'column-order',
  'hidden-argument',
  'stable-writes',
  'unused-argument',
  'concatenated-execute',
  'inherited-path',
  'hidden-operator',
  ...ADVICE,
] as const satisfies readonly Code[];

export type CheckCode = (typeof CHECK_CODES)[number];

/** Each command loads the compiler, the parser and the shadow only if it needs them. */

export type { DevUpdate } from '../dev/session.js';
export { CommandError, type Diagnostic } from '../diagnostics/diagnostic.js';
export type { Description } from '../objects/description.js';
export type { Difference } from '../inspect/drift.js';
export type { Hazard } from '../plan/hazard.js';
export { check } from './check.js';
export { coverage, type CoverageOptions, type CoverageResult } from './coverage.js';
export { describe, type DescribeOptions } from './describe.js';
export { dev, type DevOptions, type DevServer } from './dev.js';
export { drift, type DriftResult } from './drift.js';
export { generate, type CheckOptions, type GenerateOptions, type GenerateResult } from './generate.js';
export { init, type InitOptions } from './init.js';
export { migrate, type MigrateOptions, type MigrateResult } from './migrate.js';
export { newMigration } from './new.js';
export { pull, type PullOptions, type PullResult } from './pull.js';
export { resolve } from './resolve.js';
export { rollback, type RollbackOptions } from './rollback.js';
export { squash, type SquashResult } from './squash.js';
export { status, type StatusResult } from './status.js';

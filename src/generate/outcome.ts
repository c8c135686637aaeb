import type { Coverage } from '../desired/state.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import type { Conflict } from '../migrations/ownership.js';
import type { Hazard } from '../plan/hazard.js';
import type { FileChange } from '../support/files.js';

/** What a run has found, and what it would write. */
export interface Outcome {
  readonly changes: readonly FileChange[];
  /** The paths of the migrations that are new or amended. */
  readonly migrations: readonly string[];
  readonly hazards: readonly Hazard[];
  readonly conflicts: readonly Conflict[];
  readonly warnings: readonly Diagnostic[];
  /** Things to know that are nobody's mistake. */
  readonly notes: readonly string[];
  readonly coverage: Coverage;
}

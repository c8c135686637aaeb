import type { Cache } from '../database/cache.js';
import type { Shadow } from '../database/shadow.js';
import type { Project } from '../project/declarations.js';

/** What the stages of one `generate` share. */
export interface Workspace {
  readonly project: Project;
  readonly shadow: Shadow;
  readonly cache: Cache;
  readonly progress: (activity: string) => void;
}

import type { Columns } from '../dsl/model.js';
import type { Site } from '../dsl/site.js';
import type { Catalog, Relation } from '../objects/catalog.js';
import type { Lowered } from '../objects/lowering.js';
import type { Entry } from '../objects/model.js';
import type { RoutineDefinition } from '../objects/routine/definition.js';
import type { Settings } from '../project/config.js';

/** What the model needs that only a parser can tell. */
export interface Facts {
  /** For each column of a table or view, whether it is proved non-null. */
  nonNullColumns(relation: Relation): readonly boolean[];
  /** The same for a `t.inferred()` result. */
  nonNullResult(routine: RoutineDefinition, args: Columns): readonly boolean[];
  commits(procedure: RoutineDefinition): boolean;
  jsonType(site: Site, isHidden: (global: string) => boolean): string | undefined;
}

export interface ModelInput {
  readonly entries: readonly Entry[];
  readonly lowered: readonly Lowered[];
  /** The database once every migration has run. */
  readonly catalog: Catalog;
  readonly settings: Pick<Settings, 'casing' | 'types'>;
  readonly facts: Facts;
  /** Filled as `facts.jsonType` is asked. */
  readonly json: readonly string[];
}

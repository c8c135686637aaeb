import type { Relation } from '../../objects/catalog.js';
import type { RoutineDefinition } from '../../objects/routine/definition.js';
import type { Node, RangeVar } from '../../sql/ast.js';
import type { BodyFinding } from '../findings.js';
import type { Probe, Prober } from '../probe.js';

/** A statement that the server has analysed without complaint. */
export interface Analysed extends Probe {
  readonly tree: Node;
  readonly routine: RoutineDefinition;
  readonly prober: Prober;
  /** The names of the trigger's transition tables. */
  readonly transitions: ReadonlySet<string>;
  /** The offset in the body of a location in the tree. */
  readonly place: (location?: number) => number;
  /** The offset in the statement of the same. */
  readonly offsetOf: (location?: number) => number;
  /** The relation that a name surely means. */
  readonly relationOf: (name: RangeVar | undefined) => Relation | undefined;
  /** Says that the verdict rests on something that the catalog does not show. */
  readonly usesIndexes: () => void;
}

/** Finds what goes wrong only as the statement runs, or is unwise. */
export type Rule = (statement: Analysed) => Iterable<BodyFinding> | AsyncIterable<BodyFinding>;

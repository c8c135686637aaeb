import type { Config } from '../dsl/config.js';
import type { Origin } from '../dsl/origin.js';
import type { Site } from '../dsl/site.js';
import type { SourceText } from '../dsl/source-text.js';
import { parseName, type Name } from '../sql/names.js';
import type { Catalog } from './catalog.js';
import type { Declaration, Definition, Entry } from './model.js';
import type { RoutineDefinition } from './routine/definition.js';
import type { ColumnDefinition } from './shared/definition.js';

/** Lowering turns one declaration into the definitions of the SQL objects that it stands for. */

export interface LowerContext {
  /** The database as the migrations leave it. */
  readonly catalog: Catalog;
  readonly casing: NonNullable<Config['casing']>;
  /** The declared types and views, by `showName`. */
  readonly declaredTypes: ReadonlyMap<string, Declaration>;
  /** Where to put a function for a table of this schema: elsewhere, if the schema is the platform's. */
  homeFor(schema: string): string;
  /** The text of a file that a declaration names. */
  fileAt(path: string, site: Site): SourceText;
  /** Throws unless the declaration is exported and valid. */
  require(declaration: Pick<Declaration, 'name'>, origin: Origin): void;
  /** These two ask the shadow. If they fail, lowering is tried again once more of the declarations are there. */
  columnsOf(relation: Name, origin: Origin): Promise<readonly ColumnDefinition[]>;
  resultOf(routine: RoutineDefinition, body: SourceText): Promise<readonly ColumnDefinition[]>;
}

/** What a derived view knows about writing to one of its columns. */
export interface WriteRule {
  readonly required: boolean;
  readonly readOnly: boolean;
}

export interface Lowered {
  readonly definition: Definition;
  readonly entry: Entry;
  /** `main` is the object that the declaration names; `own` holds text that the user wrote; we wrote all of a `derived` one. */
  readonly role: 'main' | 'own' | 'derived';
  /** The user's SQL within the definition. A body or a query comes first. */
  readonly sources: readonly SourceText[];
  readonly isChecked: boolean;
  /** Former names, whose privileges a new routine takes over. */
  readonly formerNames?: readonly Name[];
  /** For a row type: the columns that are not nullable. */
  readonly requiredColumns?: readonly string[];
  /** We chose its name, so something else that has the name is no sign of a wish to adopt that. */
  readonly isNamedByUs?: boolean;
  readonly writeRules?: ReadonlyMap<string, WriteRule>;
}

export const nameOf = (declaration: { readonly name: string } | string): Name =>
  parseName(typeof declaration === 'string' ? declaration : declaration.name);

export const originOf = ({ declaration }: Entry, ...path: string[]): Origin =>
  path.length > 0 ? { site: declaration.site, path } : { site: declaration.site };

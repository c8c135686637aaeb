import type { DomainDeclaration, EnumDeclaration, RowTypeDeclaration } from '../dsl/model.js';
import { hasBrand } from '../dsl/site.js';
import type { Name } from '../sql/names.js';
import type { Catalog, UnmanagedDependent } from './catalog.js';
import type { DomainDefinition } from './domain/definition.js';
import type { EnumDefinition } from './enum/definition.js';
import type { MaterializedViewDeclaration } from './materialized-view/declare.js';
import type { MaterializedViewDefinition } from './materialized-view/definition.js';
import type { PolicyDeclaration } from './policy/declare.js';
import type { PolicyDefinition } from './policy/definition.js';
import type { FunctionDeclaration, ProcedureDeclaration } from './routine/declare.js';
import type { RoutineDefinition } from './routine/definition.js';
import type { RowTypeDefinition } from './row-type/definition.js';
import type { TriggerDeclaration } from './trigger/declare.js';
import type { TriggerDefinition } from './trigger/definition.js';
import type { ViewDeclaration, WritableViewDeclaration } from './view/declare.js';
import type { ViewDefinition } from './view/definition.js';

/**
 * The objects that we manage, as plain data. A declaration lowers to these and the catalog is read into
 * them, so one renderer writes both a migration and its undo script.
 */
export type Definition =
  | EnumDefinition
  | DomainDefinition
  | RowTypeDefinition
  | RoutineDefinition
  | ViewDefinition
  | MaterializedViewDefinition
  | TriggerDefinition
  | PolicyDefinition;

/** Anything that a file under `routines/` can export. */
export type Declaration =
  | EnumDeclaration
  | DomainDeclaration
  | RowTypeDeclaration
  | FunctionDeclaration
  | ProcedureDeclaration
  | ViewDeclaration
  | WritableViewDeclaration
  | MaterializedViewDeclaration
  | TriggerDeclaration
  | PolicyDeclaration;

export const isDeclaration = (value: unknown): value is Declaration => hasBrand(value, 'declaration');

/** An exported declaration. */
export interface Entry<D extends Declaration = Declaration> {
  readonly declaration: D;
  readonly exportName: string;
  /** The file's path under `routines/`, with slashes and without its extension. */
  readonly module: string;
  readonly doc: string | undefined;
  readonly fieldDocs: ReadonlyMap<string, string>;
}

/** One of our objects, on either side of a plan. */
export interface ManagedObject<Def extends Definition = Definition> {
  readonly key: string;
  /** As the catalog has it. Two of these are compared. */
  readonly actual: Def;
  /** What its CREATE is written from: the declaration, where there is one. */
  readonly source: Def;
  readonly needs: readonly string[];
  /** What depends on it and is not ours to rebuild. */
  readonly blockers: readonly UnmanagedDependent[];
  /** What depends on it, and goes down and is put back with it. */
  readonly carried?: readonly UnmanagedDependent[] | undefined;
  /** It is hand-written, and is here only to be put back as the database has it. */
  readonly isCarried?: boolean | undefined;
  readonly formerNames?: readonly Name[] | undefined;
  /** Whether its declaration has `grants`. Where that is not known, its grants are left as the target has them. */
  readonly declaresGrants?: boolean | undefined;
  /** PostgreSQL's own validation of its body must be off. */
  readonly isUnchecked?: boolean | undefined;
  /** For a row type: the columns for which a wrapper must send a value. */
  readonly requiredColumns?: readonly string[] | undefined;
}

export interface State {
  readonly items: ReadonlyMap<string, ManagedObject>;
  readonly schemas: ReadonlySet<string>;
  readonly defaultGrants: Catalog['defaultGrants'];
  /** The whole database. */
  readonly catalog: Catalog;
  /** Whether hand-written dependents may be taken down and put back. */
  readonly carries: boolean;
}

/** The optional parts of an object that its declaration has taken charge of. */
export type Managed = 'grants' | 'comment' | 'defaults' | 'state';

import type { Grant } from '../sql/grants.js';
import type { Name } from '../sql/names.js';
import type { TypeRef } from '../sql/types.js';
import type { Definition } from './model.js';
import type { TypeOf } from './shared/catalog-sql.js';
import type { ColumnDefinition } from './shared/definition.js';

/** What PostgreSQL says exists, as plain data. */

export interface Column extends ColumnDefinition {
  readonly notNull: boolean;
  readonly default?: string | undefined;
  readonly domainDefault?: string | undefined;
  /** Also true where the default is the column's domain's. */
  readonly hasDefault: boolean;
  readonly identity?: 'always' | 'by default' | undefined;
  readonly generated: boolean;
  /** False for a view's column that PostgreSQL cannot write through by itself. */
  readonly writable: boolean;
  readonly comment?: string | undefined;
}

export interface ForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly table: Name;
  readonly references: readonly string[];
}

export type Write = 'insert' | 'update' | 'delete';

export interface Relation {
  readonly name: Name;
  readonly kind: 'table' | 'partition' | 'view' | 'materialized view' | 'composite';
  readonly columns: readonly Column[];
  readonly primaryKey: readonly string[] | undefined;
  /** The primary key is among them. */
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly foreignKeys: readonly ForeignKey[];
  /** The writes that it takes without the help of triggers. */
  readonly writes: readonly Write[];
  readonly comment?: string | undefined;
  readonly inExtension: boolean;
}

export type TypeInfo = { readonly name: Name } & (
  | { readonly kind: 'enum'; readonly labels: readonly string[] }
  | {
      readonly kind: 'domain';
      readonly base: TypeRef;
      /** It refuses a NULL, or has a default to put in its place. */
      readonly shunsNull: boolean;
    }
  | { readonly kind: 'row' }
  | { readonly kind: 'pseudo' }
  | { readonly kind: 'other'; readonly delimiter: string }
);

/** Something that an object depends on, whoever owns it. */
export interface Use {
  readonly name: Name;
  readonly column?: string | undefined;
}

/** A dependent that is of no kind that we manage: a table's column, an index, a constraint. */
export interface UnmanagedDependent {
  readonly description: string;
  readonly storesData: boolean;
  /** An index, a generated column, a check or a partition key, which relies on what a function has returned. */
  readonly storesResults?: boolean;
  /** How to take it down and put it back, if that can be done. `fetch` is an expression for its definition. */
  readonly carry?: { readonly drop: string; readonly fetch: string; readonly cost: string | null } | null;
  /** It is an object that could be carried. */
  readonly isCarriable?: boolean;
}

export interface CatalogObject<Def extends Definition = Definition> {
  readonly key: string;
  readonly owner: string;
  readonly definition: Def;
  /** The keys of the objects that PostgreSQL knows it to depend on. It does not look inside bodies. */
  readonly needs: readonly string[];
  readonly uses: readonly Use[];
  readonly unmanagedDependents: readonly UnmanagedDependent[];
  /** A function whose parameters stand in another order than `definition` has them. */
  readonly isRearranged?: boolean;
}

export interface DefaultGrants {
  /** Whose new objects get them. */
  readonly owner: string;
  /** None for the whole database. */
  readonly schema: string | null;
  readonly class: 'routine' | 'table' | 'type';
  readonly grants: readonly Grant[];
}

export interface Catalog {
  /** Every object of a kind that we manage outside the system and its extensions, by key. */
  readonly objects: ReadonlyMap<string, CatalogObject>;
  /** These two go by `showName`. */
  readonly relations: ReadonlyMap<string, Relation>;
  readonly types: ReadonlyMap<string, TypeInfo>;
  readonly typeByOid: ReadonlyMap<number, TypeRef>;
  readonly schemas: ReadonlySet<string>;
  /** Those with row security on, by `showName`. */
  readonly securedTables: ReadonlySet<string>;
  /** Those of the user who is connected, and those of everyone. */
  readonly defaultGrants: readonly DefaultGrants[];
  readonly allDefaultGrants: readonly DefaultGrants[];
}

/** An object as its kind reads it, before it is linked to others. */
export interface ReadObject<Def extends Definition = Definition> extends Pick<
  CatalogObject<Def>,
  'owner' | 'definition' | 'isRearranged'
> {
  /** A letter for its catalog, then its OID: `p` for routines, `r` for relations, `t` for types, `g` for triggers and `o` for policies. */
  readonly id: string;
}

/** What a kind reads itself with. Queries run with an empty search path, so what they print is fully qualified. */
export interface CatalogReader {
  /** The rows of a query, as objects with JSON's types. */
  json<T>(query: string): Promise<T[]>;
  readonly typeOf: TypeOf;
  readonly relations: ReadonlyMap<number, Relation>;
}

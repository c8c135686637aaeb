/** What an editor needs to know of a project, as plain data. With it, a question is answered without the shadow. */

/** Where something is made: at a line of a migration, or by an export of a file of declarations. */
export type Home =
  | { readonly file: string; readonly line: number; readonly column: number }
  | { readonly file: string; readonly exportName: string };

export interface Term {
  readonly name: string;
  readonly kind:
    'table' | 'view' | 'type' | 'function' | 'procedure' | 'column' | 'argument' | 'variable' | 'alias';
  /** Its SQL type, or its signature. */
  readonly detail: string;
  readonly doc?: string | undefined;
  readonly home?: Home | undefined;
  /** For a value: the table or the row type that it is a row of, or an array of. */
  readonly rowOf?: readonly [schema: string, name: string] | undefined;
}

/** A relation, a type or a routine. */
export interface SchemaTerm extends Term {
  readonly schema: string;
  readonly columns: readonly Term[];
  readonly args: readonly Term[];
}

/** What the bodies of one declaration can see. */
export interface Declared {
  readonly file: string;
  readonly exportName: string;
  /** As it is written in the declaration. */
  readonly name: string;
  /** Its arguments and outputs, or NEW and OLD. */
  readonly variables: readonly Term[];
  /** The files that its bodies and queries are in, where that is not its own. */
  readonly bodyFiles: readonly string[];
  readonly searchPath: readonly string[] | undefined;
}

export interface Glossary {
  readonly searchPath: readonly string[];
  readonly terms: readonly SchemaTerm[];
  readonly declarations: readonly Declared[];
}

export const EMPTY_GLOSSARY: Glossary = { searchPath: ['public'], terms: [], declarations: [] };

/**
 * The plain data in which generated code describes a routine to the runtime.
 * Generated files outlive the release that wrote them, so these shapes only ever gain optional keys.
 */

// prettier-ignore
export const SCALAR_NAMES = [
  'bool', 'int2', 'int4', 'int8', 'float4', 'float8', 'numeric',
  'text', 'varchar', 'bpchar', 'uuid', 'bytea', 'json', 'jsonb',
  'date', 'time', 'timestamp', 'timestamptz', 'interval',
] as const;

/** The most that PostgreSQL lets a call pass. */
export const MOST_ARGUMENTS = 100;

export type ScalarName = (typeof SCALAR_NAMES)[number];

export interface ScalarShape {
  readonly kind: 'scalar';
  readonly name: ScalarName;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  /** The representation that the `types` option chose. */
  readonly as?: 'string' | 'number' | 'Date';
}

/** A schema and a name, unquoted. */
export type QualifiedName = readonly [schema: string, name: string];

export interface EnumShape {
  readonly kind: 'enum';
  readonly name: QualifiedName;
  readonly labels: readonly string[];
}

export interface DomainShape {
  readonly kind: 'domain';
  readonly name: QualifiedName;
  readonly base: Shape;
}

/** A type that travels as PostgreSQL's own text: a range, `inet`, an extension's type. */
export interface OpaqueShape {
  readonly kind: 'opaque';
  readonly name: QualifiedName;
  /** What separates array elements, where it is not a comma. */
  readonly delimiter?: string;
}

/** Stands for whichever type a call's arguments give to `anyelement` or `anycompatible`. */
export interface PolymorphicShape {
  readonly kind: 'polymorphic';
  readonly family: 'element' | 'compatible';
}

export interface ArrayShape {
  readonly kind: 'array';
  /** Another array here adds a dimension. */
  readonly of: Shape;
  /** It may have any number of dimensions. */
  readonly anyDimensions?: boolean;
  /** Whether elements may be null. */
  readonly nullable?: boolean;
}

export interface Field {
  readonly name: string;
  /** The TypeScript name, where it differs. */
  readonly key?: string;
  readonly type: Shape;
  readonly nullable?: boolean;
}

export interface RowShape {
  readonly kind: 'row';
  readonly name: QualifiedName;
  readonly columns: readonly Field[];
  /** The primary key and the unique keys, as column names. */
  readonly keys?: readonly (readonly string[])[];
}

export type Shape =
  ScalarName | ScalarShape | EnumShape | DomainShape | OpaqueShape | PolymorphicShape | ArrayShape | RowShape;

export interface Argument extends Field {
  /** A set of `type`, which is then a row. */
  readonly table?: boolean;
  readonly optional?: boolean;
  /** The SQL of its default, where a call may have to spell that out: an INOUT parameter, or one before a variadic or unnamed one. */
  readonly default?: string;
  readonly variadic?: boolean;
  /** Left out, it is still passed, as its `default`: another overload would fit the call otherwise. */
  readonly alwaysPassed?: boolean;
  /** A variadic argument that goes as single values: another overload takes the array. */
  readonly spread?: boolean;
  /** The parameter has no name in SQL, so it is passed by position. */
  readonly unnamed?: boolean;
}

export interface Output extends Field {
  /** A cursor over rows of `type`. */
  readonly cursor?: boolean;
  /** For a parameter without a name: its place in the parameter list, from 0. */
  readonly position?: number;
}

export interface RoutineSpec {
  readonly name: QualifiedName;
  readonly args?: readonly Argument[];
  /** SQLSTATE by declared name. */
  readonly errors?: Readonly<Record<string, string>>;
}

export interface FunctionSpec extends RoutineSpec {
  /** One value a row, or the columns of each row. Absent for `void`. */
  readonly returns?: Omit<Field, 'name'> | { readonly columns: readonly Field[] };
}

export interface ProcedureSpec extends RoutineSpec {
  readonly out?: readonly Output[];
  /** The body may end its transaction, so a call must not open one. */
  readonly commits?: boolean;
}

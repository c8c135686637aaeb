import type { Write } from '../objects/catalog.js';
import type { PolymorphicShape, ScalarShape } from '../runtime/shapes.js';
import type { Name } from '../sql/names.js';
import { typeKey } from '../sql/types.js';

/** All that the generated code is written from. One type here gives both a TypeScript type and a codec's shape. */

export type ValueType =
  /** `json` is the text of a `T`. */
  | { readonly kind: 'scalar'; readonly shape: ScalarShape; readonly json?: string | undefined }
  | { readonly kind: 'enum'; readonly named: NamedEnum }
  | { readonly kind: 'row'; readonly named: NamedRow }
  | { readonly kind: 'domain'; readonly name: Name; readonly base: ValueType }
  | { readonly kind: 'opaque'; readonly name: Name; readonly delimiter?: string | undefined }
  | { readonly kind: 'polymorphic'; readonly family: PolymorphicShape['family'] }
  | {
      readonly kind: 'array';
      readonly of: ValueType;
      readonly nullable: boolean;
      readonly anyDimensions?: boolean;
    };

export interface Value {
  readonly type: ValueType;
  readonly nullable: boolean;
}

export interface FieldModel extends Value {
  readonly name: string;
  readonly key: string;
  readonly doc?: string | undefined;
}

interface Named {
  readonly name: Name;
  readonly typeName: string;
  /** The name of its shape. */
  readonly constName: string;
  readonly doc: string | undefined;
}

export interface NamedEnum extends Named {
  readonly kind: 'enum';
  readonly labels: readonly string[];
}

export interface NamedRow extends Named {
  readonly kind: 'row';
  /** The type of a row that is sent, in which a nullable column may be left out. `typeName` is that of one that comes back. */
  readonly inputName: string;
  readonly columns: readonly FieldModel[];
  readonly keys: readonly (readonly string[])[];
}

export interface ArgumentModel extends FieldModel {
  readonly table: boolean;
  readonly optional: boolean;
  /** Only where the runtime may need it. */
  readonly default: string | undefined;
  readonly variadic: boolean;
  readonly unnamed: boolean;
  readonly alwaysPassed: boolean;
  readonly spread: boolean;
}

export interface OutputModel extends FieldModel {
  readonly cursor: boolean;
  readonly position: number | undefined;
}

export type ResultModel =
  | { readonly kind: 'void' }
  | ({ readonly kind: 'value' } & Value)
  | { readonly kind: 'columns'; readonly columns: readonly OutputModel[] };

export interface RoutineModel {
  readonly kind: 'setFunction' | 'valueFunction' | 'rowFunction' | 'procedure';
  readonly name: Name;
  readonly exportName: string;
  readonly module: string;
  readonly doc: string | undefined;
  readonly args: readonly ArgumentModel[];
  readonly result: ResultModel;
  readonly errors: Readonly<Record<string, string>>;
  readonly commits: boolean;
}

export interface TableColumn extends FieldModel {
  readonly insert: 'required' | 'optional' | 'never';
  readonly isUpdatable: boolean;
}

export interface TableModel {
  readonly name: Name;
  readonly doc: string | undefined;
  readonly columns: readonly TableColumn[];
  readonly writes: readonly Write[];
  /** For a declared view: what its Row, Insert and Update types are called after. */
  readonly typeName?: string | undefined;
}

export type RefreshModel = Pick<RoutineModel, 'name' | 'exportName' | 'module' | 'doc'>;

export interface Model {
  /** Each comes after those that it is made of. */
  readonly types: readonly (NamedEnum | NamedRow)[];
  readonly routines: readonly RoutineModel[];
  readonly materializedViews: readonly RefreshModel[];
  readonly tables: readonly TableModel[];
  /** The statements of `json.ts`. */
  readonly json: readonly string[];
  /** The names of generated types, which hide any global of the same name. */
  readonly typeNames: ReadonlySet<string>;
}

export function sqlTypeOf(type: ValueType): string {
  if (type.kind === 'array') return type.of.kind === 'array' ? sqlTypeOf(type.of) : `${sqlTypeOf(type.of)}[]`;
  if (type.kind === 'polymorphic') return 'polymorphic';
  return typeKey({
    name:
      type.kind === 'scalar'
        ? ['pg_catalog', type.shape.name]
        : 'named' in type
          ? type.named.name
          : type.name,
  });
}

/** Whether a value of the type may itself be a JavaScript array. */
export function mayBeArray(type: ValueType): boolean {
  if (type.kind === 'domain') return mayBeArray(type.base);
  return type.kind === 'scalar'
    ? type.shape.name.startsWith('json')
    : ['array', 'polymorphic'].includes(type.kind);
}

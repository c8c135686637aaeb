import type { ScalarName } from '../runtime/shapes.js';
import { propertyName } from '../support/literals.js';
import type { FieldModel, Value, ValueType } from './model.js';
import type { Property } from './printer.js';

/** The model's types as TypeScript types. */

export type Direction = 'in' | 'out';

const NOT_STRINGS: Partial<Record<ScalarName, string>> = {
  bool: 'boolean',
  int2: 'number',
  int4: 'number',
  int8: 'bigint',
  float4: 'number',
  float8: 'number',
  timestamptz: 'Date',
  bytea: 'Uint8Array',
  json: 'unknown',
  jsonb: 'unknown',
};

export const TYPE_PARAMETERS = { element: 'T', compatible: 'U' } as const;

export const withProperties = (base: string, properties: readonly Property[]): string =>
  `runtime.With<${base}, { ${properties.map(({ name, type }) => `${name}: ${type}`).join('; ')} }>`;

/** Writes types for one module, and notes which other modules they need. */
export class TypeWriter {
  readonly imports = new Set<'types' | 'json' | 'shapes' | 'runtime'>();

  constructor(
    private readonly typeNames: ReadonlySet<string>,
    private readonly isTypesModule: boolean,
  ) {}

  global(name: string): string {
    return this.typeNames.has(name) ? `globalThis.${name}` : name;
  }

  type(type: ValueType, direction: Direction): string {
    switch (type.kind) {
      case 'scalar':
        if (/\bjson\./.test(type.json ?? '')) this.imports.add('json');
        return type.json ?? this.global(type.shape.as ?? NOT_STRINGS[type.shape.name] ?? 'string');
      case 'enum':
        return this.named(type.named.typeName);
      case 'row':
        return this.named(direction === 'in' ? type.named.inputName : type.named.typeName);
      case 'domain':
        return this.type(type.base, direction);
      case 'opaque':
        return 'string';
      case 'polymorphic':
        return direction === 'in'
          ? TYPE_PARAMETERS[type.family]
          : `runtime.Widened<${TYPE_PARAMETERS[type.family]}>`;
      case 'array':
        return this.array(type, this.type(type.of, direction), direction);
    }
  }

  /**
   * What a wrapper takes for a type that holds a `numeric`; nothing for any other. The exported types keep to strings,
   * since code also reads from them.
   */
  accepted(type: ValueType): string | undefined {
    if (type.kind === 'domain') return this.accepted(type.base);
    if (type.kind === 'array') {
      const element = this.accepted(type.of);
      return element && this.array(type, element, 'in');
    }
    if (type.kind !== 'row')
      return type.kind === 'scalar' && type.shape.name === 'numeric' ? 'runtime.Numeric' : undefined;
    const widened = type.named.columns.flatMap((column) => {
      const accepted = this.accepted(column.type);
      return accepted ? this.property(column, this.orNull(accepted, column.nullable), column.nullable) : [];
    });
    return widened.length > 0 ? withProperties(this.type(type, 'in'), widened) : undefined;
  }

  private array(
    { nullable, anyDimensions }: ValueType & { kind: 'array' },
    of: string,
    direction: Direction,
  ): string {
    const element = this.orNull(of, nullable);
    if (!anyDimensions) return this.arrayOf(element, direction);
    this.imports.add('runtime');
    return `runtime.${direction === 'in' ? 'Readonly' : ''}Nested<${element}>`;
  }

  value({ type, nullable }: Value, direction: Direction): string {
    return this.orNull(this.type(type, direction), nullable);
  }

  orNull(text: string, nullable: boolean): string {
    return nullable && text !== 'unknown'
      ? `${/=>|\bextends\b/.test(text) ? `(${text})` : text} | null`
      : text;
  }

  arrayOf(element: string, direction: Direction): string {
    return `${direction === 'in' ? 'readonly ' : ''}${/^[\w$.<>[\]]+$/.test(element) ? element : `(${element})`}[]`;
  }

  /** An optional one may also be given as undefined, even under `exactOptionalPropertyTypes`. */
  property({ key, doc }: FieldModel, type: string, isOptional = false): Property {
    return {
      name: propertyName(key),
      isOptional,
      type: isOptional && type !== 'unknown' ? `${type} | undefined` : type,
      doc,
    };
  }

  field(field: FieldModel, direction: Direction): Property {
    return this.property(field, this.value(field, direction), direction === 'in' && field.nullable);
  }

  private named(name: string): string {
    if (this.isTypesModule) return name;
    this.imports.add('types');
    return `types.${name}`;
  }
}

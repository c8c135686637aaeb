import { Code, valueLiteral } from '../support/literals.js';
import type { FieldModel, NamedEnum, NamedRow, Value, ValueType } from './model.js';
import { constant } from './printer.js';

/** The model's types as the plain data from which the runtime builds codecs. */

/** Gives the expression for a named type's shape. */
export type Refer = (named: NamedEnum | NamedRow) => string;

export const flag = (isSet: boolean): true | undefined => isSet || undefined;

function shapeOf(type: ValueType, refer: Refer): unknown {
  switch (type.kind) {
    case 'scalar': {
      const { name, length, precision, as } = type.shape;
      return (length ?? precision ?? as) === undefined ? name : type.shape;
    }
    case 'enum':
    case 'row':
      return new Code(refer(type.named));
    case 'domain':
      return { ...type, base: shapeOf(type.base, refer) };
    case 'array':
      return {
        kind: 'array',
        of: shapeOf(type.of, refer),
        anyDimensions: flag(type.anyDimensions === true),
        nullable: flag(type.nullable),
      };
    default:
      return type;
  }
}

export function valueShape({ type, nullable }: Value, refer: Refer): object {
  return { type: shapeOf(type, refer), nullable: flag(nullable) };
}

export function fieldShape(field: FieldModel, refer: Refer): object {
  return {
    name: field.name,
    key: field.key === field.name ? undefined : field.key,
    ...valueShape(field, refer),
  };
}

/** Only those that a wrapper uses, with what they are made of. */
export function shapeStatements(
  types: readonly (NamedEnum | NamedRow)[],
  used: ReadonlySet<NamedEnum | NamedRow>,
): string[] {
  const needed = new Set(used);
  const refer: Refer = (named) => (needed.add(named), named.constName);
  const statements = types.toReversed().flatMap((named): string[] => {
    if (!needed.has(named)) return [];
    const { kind, name } = named;
    const shape =
      kind === 'enum'
        ? { kind, name, labels: named.labels }
        : {
            kind,
            name,
            columns: named.columns.map((column) => fieldShape(column, refer)),
            keys: named.keys.length > 0 ? named.keys : undefined,
          };
    return [constant(`${named.constName}: Shape`, valueLiteral(shape, '', true))];
  });
  return statements.reverse();
}

import { qualified } from '../quote.js';
import type { Field, PolymorphicShape, RowShape, ScalarShape, Shape } from '../shapes.js';
import { array } from './array.js';
import { bytea } from './bytes.js';
import { USER_OID, type Codec } from './codec.js';
import { date, time } from './dates.js';
import { interval } from './interval.js';
import { json } from './json.js';
import { bool, float4, float8, int2, int4, int8 } from './numbers.js';
import { numeric } from './numeric.js';
import { row, type Column } from './row.js';
import { enumeration, opaque, text, uuid } from './text.js';
import { timestamp } from './timestamps.js';

/** What each polymorphic family stands for in one call, and over how many values its variadic argument is spread. */
export type Bindings = Partial<Record<PolymorphicShape['family'], Shape>> & { readonly spread?: number };

const PLAIN = { bool, int2, int4, float4, float8, uuid, bytea, date, time, interval };

function scalarCodec(shape: ScalarShape): Codec {
  switch (shape.name) {
    case 'int8':
      return int8(shape);
    case 'numeric':
      return numeric(shape);
    case 'text':
    case 'varchar':
    case 'bpchar':
      return text(shape.name, shape);
    case 'json':
    case 'jsonb':
      return json(shape.name);
    case 'timestamp':
    case 'timestamptz':
      return timestamp(shape);
    default:
      return PLAIN[shape.name];
  }
}

const rowCodecs = new WeakMap<RowShape, Codec>();

export function codecFor(shape: Shape, bindings: Bindings = {}): Codec {
  if (typeof shape === 'string') return scalarCodec({ kind: 'scalar', name: shape });
  switch (shape.kind) {
    case 'scalar':
      return scalarCodec(shape);
    case 'enum':
      return enumeration(shape);
    case 'opaque':
      return opaque(shape);
    case 'polymorphic':
      return codecFor(bindings[shape.family] ?? 'text');
    case 'domain':
      return {
        ...codecFor(shape.base),
        sql: qualified(shape.name),
        oid: USER_OID,
        arrayOid: USER_OID,
        isDomain: true,
      };
    case 'array': {
      let innermost = shape;
      let dimensions = 1;
      for (; typeof innermost.of !== 'string' && innermost.of.kind === 'array'; dimensions++)
        innermost = innermost.of;
      return array(
        codecFor(innermost.of, bindings),
        innermost.anyDimensions ? undefined : dimensions,
        innermost.nullable ?? false,
      );
    }
    case 'row': {
      const codec =
        rowCodecs.get(shape) ??
        row(
          qualified(shape.name),
          shape.columns.map((field) => columnFor(field)),
        );
      rowCodecs.set(shape, codec);
      return codec;
    }
  }
}

export function columnFor({ name, key = name, type, nullable = false }: Field, bindings?: Bindings): Column {
  return { name, key, codec: codecFor(type, bindings), nullable };
}

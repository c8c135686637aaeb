import { isDate } from '../codecs/codec.js';
import type { Bindings } from '../codecs/index.js';
import { valueAt, type Row } from '../codecs/row.js';
import {
  MOST_ARGUMENTS,
  type PolymorphicShape,
  type RoutineSpec,
  type ScalarName,
  type Shape,
} from '../shapes.js';
import { isForeign } from './foreign.js';

export function familyOf(shape: Shape): PolymorphicShape['family'] | undefined {
  if (typeof shape === 'string') return undefined;
  if (shape.kind === 'array') return familyOf(shape.of);
  return shape.kind === 'polymorphic' ? shape.family : undefined;
}

/** The SQL type that holds all of these values and gives them back as they are. */
function typeOf(values: readonly unknown[]): ScalarName {
  const [first] = values;
  if (typeof first === 'number')
    return values.every((n) => Object.is((n as number) | 0, n)) ? 'int4' : 'float8';
  if (typeof first === 'bigint') return 'int8';
  if (typeof first === 'boolean') return 'bool';
  if (isDate(first)) return 'timestamptz';
  return ArrayBuffer.isView(first) ? 'bytea' : 'text';
}

function bind(spec: RoutineSpec, args: Row): Bindings {
  const seen = new Map<PolymorphicShape['family'], unknown[]>();
  for (const { name, key = name, type } of spec.args ?? []) {
    const family = familyOf(type);
    if (!family) continue;
    const values = [valueAt(args, key)]
      .flat()
      .filter((value) => value !== null && value !== undefined && !isForeign(value));
    seen.set(family, (seen.get(family) ?? []).concat(values));
  }
  const spread = spec.args?.find((argument) => argument.spread);
  const values = spread && valueAt(args, spread.key ?? spread.name);
  return {
    ...Object.fromEntries([...seen].map(([family, given]) => [family, typeOf(given)])),
    spread: spread && (Array.isArray(values) ? Math.min(values.length, MOST_ARGUMENTS + 1) : 0),
  };
}

/** Compiles a routine on its first call, and again for each set of types, or number of values, that changes its SQL. */
export function instances<T>(spec: RoutineSpec, compile: (bindings: Bindings) => T): (args: unknown) => T {
  if (!spec.args?.some(({ type, spread }) => spread ?? familyOf(type))) {
    let only: T | undefined;
    return () => (only ??= compile({}));
  }
  const compiled = new Map<string, T>();
  return (args) => {
    const bindings = bind(spec, Object(args) as Row);
    const key = JSON.stringify(bindings);
    const instance = compiled.get(key) ?? compile(bindings);
    compiled.set(key, instance);
    return instance;
  };
}

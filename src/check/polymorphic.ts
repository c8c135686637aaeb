import type { ServerFault } from '../database/connection.js';
import { create } from '../objects/routine/ddl.js';
import type { RoutineDefinition } from '../objects/routine/definition.js';
import { builtin, isBuiltin, type TypeRef } from '../sql/types.js';
import type { Prober } from './probe.js';

const ELEMENTS = ['anyelement', 'anynonarray', 'anycompatible', 'anycompatiblenonarray'];
const ARRAYS = ['anyarray', 'anycompatiblearray'];
const TRIED = ['int4', 'text', 'bool', 'timestamptz', 'interval', 'jsonb', 'uuid'];

/** PostgreSQL checks the result of a polymorphic SQL function only at each call. It is wrong if it suits none of several types. */
export async function polymorphicFault(
  prober: Prober,
  routine: RoutineDefinition,
): Promise<ServerFault | undefined> {
  if (!routine.parameters.some(({ type }) => isBuiltin(type, ...ELEMENTS, ...ARRAYS))) return undefined;
  let first: ServerFault | undefined;
  for (const name of TRIED) {
    const actual = (type: TypeRef): TypeRef =>
      isBuiltin(type, ...ELEMENTS, ...ARRAYS)
        ? { ...builtin(name), array: isBuiltin(type, ...ARRAYS) }
        : type;
    const instance: RoutineDefinition = {
      ...routine,
      name: ['pg_temp', routine.name[1]],
      parameters: routine.parameters.map((each) => ({
        ...each,
        type: actual(each.type),
        default: undefined,
      })),
      returns: routine.returns && actual(routine.returns),
    };
    const fault = await prober.attempt(`set local check_function_bodies = on; ${create(instance)}`);
    if (fault?.code !== '42P13' || !fault.where) return undefined;
    first ??= fault;
  }
  return first;
}

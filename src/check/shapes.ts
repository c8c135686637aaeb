import type { ResultColumn } from '../database/connection.js';
import { count } from '../diagnostics/words.js';
import { isOutput, type RoutineDefinition } from '../objects/routine/definition.js';
import type { ColumnDefinition } from '../objects/shared/definition.js';
import { isBuiltin, typeKey, typeSql, type TypeRef } from '../sql/types.js';
import type { BodyFinding } from './findings.js';
import type { Schema } from './schema.js';

/** Whether values fit where a body puts them. */

/** The columns that a routine's result has, if they can be known. */
export function resultColumns(
  routine: RoutineDefinition,
  schema: Schema,
): readonly ColumnDefinition[] | undefined {
  const outputs = routine.returns
    ? [{ name: '', type: routine.returns }]
    : routine.parameters.filter(isOutput);
  const [only] = outputs;
  if (!only || outputs.some(({ type }) => schema.variable('', type).type === undefined)) return undefined;
  return (
    (outputs.length === 1 && routine.kind === 'function'
      ? schema.relationOf(only.type)?.columns
      : undefined) ?? outputs
  );
}

export function orderFinding(
  expected: readonly ColumnDefinition[],
  actual: readonly ResultColumn[],
  offset: number,
): BodyFinding | undefined {
  const misplaced = actual.filter(
    ({ name }, i) => name !== expected[i]?.name && expected.some((column) => column.name === name),
  );
  const isShuffle = new Set(actual.map(({ name }) => name)).size === actual.length && misplaced.length > 1;
  if (!isShuffle) return undefined;
  return {
    code: 'column-order',
    offset,
    message: `the query gives (${actual.map(({ name }) => name).join(', ')}), but the result is (${expected.map(({ name }) => name).join(', ')})`,
    remedy: 'PostgreSQL matches them by position, not by name. Put them in the same order.',
  };
}

const mismatch = (offset: number, message: string, remedy: string): BodyFinding => ({
  code: 'shape-mismatch',
  offset,
  message,
  remedy,
});

export function countFinding(
  what: string,
  expected: number,
  actual: number,
  offset: number,
): BodyFinding | undefined {
  if (expected === actual) return undefined;
  return mismatch(
    offset,
    `the query gives ${count(actual, 'column')}, but ${what} takes ${expected}`,
    'Make the two lists match.',
  );
}

/** RETURN QUERY converts nothing. */
export function exactFinding(
  expected: readonly ColumnDefinition[],
  actual: readonly ResultColumn[],
  schema: Schema,
  offset: number,
): BodyFinding | undefined {
  for (const [i, column] of actual.entries()) {
    const [want, got] = [expected[i], schema.typeOf(column)];
    if (!want || !got) continue;
    const base = schema.baseOf(want.type);
    const lostModifier =
      isBuiltin(want.type, 'varchar', 'bpchar', 'numeric') &&
      (want.type.modifier ?? got.modifier) !== got.modifier;
    if (typeKey(base) !== typeKey(got) || lostModifier) {
      const name = want.name ? ` ("${want.name}")` : '';
      return mismatch(
        offset,
        `column ${i + 1} of the query is ${typeSql(got)}, but the result${name} is ${typeSql(want.type)}`,
        `RETURN QUERY converts nothing: add ::${typeSql(want.type)}.`,
      );
    }
  }
  return undefined;
}

const FAMILIES: Readonly<Record<string, readonly string[]>> = {
  number: ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'],
  bool: ['bool'],
  moment: ['date', 'timestamp', 'timestamptz'],
  uuid: ['uuid'],
};

function familyOf(type: TypeRef, schema: Schema): string | undefined {
  const base = schema.baseOf(type);
  if (base.array) return 'array';
  return schema.relationOf(base)
    ? 'row'
    : Object.keys(FAMILIES).find((family) => isBuiltin(base, ...(FAMILIES[family] ?? [])));
}

/** An assignment falls back on the value's text, so only pairs whose text can never be read are wrong. */
export function assignmentFinding(
  target: TypeRef | undefined,
  value: TypeRef | undefined,
  schema: Schema,
  offset: number,
): BodyFinding | undefined {
  if (!target || !value) return undefined;
  const [to, from] = [familyOf(target, schema), familyOf(value, schema)];
  // 1 reads as true, and 20240310 as a date.
  if (!to || !from || to === from || (from === 'number' && (to === 'bool' || to === 'moment')))
    return undefined;
  return mismatch(
    offset,
    `a value of type ${typeSql(value)} cannot become ${typeSql(target)}`,
    'Convert the value, or declare the other type.',
  );
}

import { count } from '../diagnostics/words.js';
import { isOutput, type RoutineDefinition } from '../objects/routine/definition.js';
import type { ColumnDefinition } from '../objects/shared/definition.js';
import { isBuiltin, typeKey, typeSql } from '../sql/types.js';
import { failsWith, type BodyFinding } from './findings.js';
import type { Schema } from './schema.js';
import type { Field } from './scope.js';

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
  actual: readonly Field[],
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

/** PostgreSQL converts nothing where it returns a row. `what` gives the columns. */
export function exactFinding(
  what: string,
  expected: readonly ColumnDefinition[],
  actual: readonly Field[],
  schema: Schema,
  offset: number,
): BodyFinding | undefined {
  if (expected.length !== actual.length) {
    const message = `${what} gives ${count(actual.length, 'column')}, but the result takes ${expected.length}`;
    return failsWith('42804', offset, message, 'Make the two lists match.');
  }
  for (const [i, { name, type: want }] of expected.entries()) {
    const got = actual[i]?.type;
    if (!got) continue;
    const lostModifier =
      isBuiltin(want, 'varchar', 'bpchar', 'numeric') && (want.modifier ?? got.modifier) !== got.modifier;
    if (typeKey(schema.baseOf(want)) === typeKey(schema.baseOf(got)) && !lostModifier) continue;
    return failsWith(
      '42804',
      offset,
      `column ${i + 1} of ${what} is ${typeSql(got)}, but the result${name && ` ("${name}")`} is ${typeSql(want)}`,
      `PostgreSQL converts nothing here: add ::${typeSql(want)}.`,
    );
  }
  return undefined;
}

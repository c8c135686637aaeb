import type { Relation } from '../../objects/catalog.js';
import { isOutput } from '../../objects/routine/definition.js';
import { TRIGGER_EVENTS, type TriggerEvent } from '../../sql/events.js';
import { reachesEnd } from '../../sql/plpgsql/flow.js';
import type { Of } from '../../sql/plpgsql/tree.js';
import { isBuiltin, typeSql } from '../../sql/types.js';
import { failsWith } from '../findings.js';
import type { Scope } from '../scope.js';
import { exactFinding, orderFinding, resultColumns } from '../shapes.js';
import { missingField, type StatementChecker } from '../statements.js';
import type { Rows } from './sources.js';
import type { Values } from './values.js';

/** Whether a PL/pgSQL body returns what it must. */

/** The triggers on one table that a function is being checked for. */
export interface Serving {
  readonly table: Relation | undefined;
  readonly events: readonly TriggerEvent[];
  readonly isForEachRow: boolean;
}

export async function checkReturn(
  values: Values,
  { kind, value: span }: Of<'return' | 'return next'>,
  scope: Scope,
  { table, isForEachRow }: Serving,
): Promise<void> {
  const { checker } = values;
  const { routine, prober } = checker;
  const { schema } = prober;
  if (!span) return;
  const value = await values.expression(span, scope);
  const { returns } = routine;
  if (!returns || /^null\b/i.test(values.textOf(span))) return;

  const isTrigger = isBuiltin(returns, 'trigger');
  const expected = isTrigger ? (isForEachRow ? table?.columns : undefined) : resultColumns(routine, schema);
  const next = kind === 'return next' ? value.variable : undefined;
  const isRow = value.type
    ? schema.isRow(value.type) || value.type.name[1].startsWith('pg_')
    : !value.isConstant;
  // RETURN NEXT takes a row variable for its columns, and any other variable for a single one.
  if (next ? !isRow && expected?.length === 1 : !isTrigger && !schema.isRow(returns)) {
    const type = next ? expected?.[0]?.type : returns;
    return values.convert(
      value,
      scope,
      type && schema.variable('', type).type ? { type: typeSql(type) } : undefined,
    );
  }
  if (!isRow && (expected ?? !next)) {
    const remedy = isTrigger ? 'Return NEW, OLD or NULL.' : 'Return a row variable, or row(...).';
    return checker.report(
      failsWith('42804', span.start, 'the result is a row, and this is a single value', remedy),
    );
  }
  if (next?.isRecord && values.records.get(next)?.length === 0)
    return checker.report(
      missingField(next.name, { kind: 'missing', field: '', known: undefined }, span.start),
    );
  const shapes = expected && (await values.shapesOf(value, scope));
  const findings = shapes?.map(({ fields }) =>
    exactFinding('the row', expected ?? [], fields, schema, span.start),
  );
  if (findings?.every(Boolean)) checker.report(findings[0]);
}

export function checkReturnQuery(checker: StatementChecker, { shape }: Rows, offset: number): void {
  const { schema } = checker.prober;
  const expected = resultColumns(checker.routine, schema);
  if (!shape || !expected) return;
  checker.report(exactFinding('the query', expected, shape.fields, schema, offset));
  checker.report(orderFinding(expected, shape.fields, offset));
}

/** A trigger function that nothing uses yet is faulted only if it suits no event. */
export function checkEnd(checker: StatementChecker, block: Of<'block'>, { events }: Serving): void {
  const { body, returns, returnsSet, parameters } = checker.routine;
  if (!returns || returnsSet || isBuiltin(returns, 'void', 'event_trigger') || parameters.some(isOutput))
    return;
  const misses = (event?: TriggerEvent): boolean => reachesEnd(body, block, checker.prober.schema, event);
  if (
    !(events.length > 0
      ? events.some(misses)
      : isBuiltin(returns, 'trigger')
        ? TRIGGER_EVENTS.every(misses)
        : misses())
  )
    return;
  checker.report({
    ...failsWith(
      '2F005',
      block.close,
      'control can reach the end of the function without a RETURN',
      'Return a value, or raise, on every branch.',
    ),
    code: 'missing-return',
  });
}

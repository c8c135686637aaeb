import type { ServerFault } from '../database/connection.js';
import { as, walk, type Node } from '../sql/ast.js';
import { showName } from '../sql/names.js';
import { dollarQuoted, literal } from '../sql/quote.js';
import { isBuiltin, typeKey, typeSql, type TypeRef } from '../sql/types.js';
import { failsWith, type BodyFinding } from './findings.js';
import type { Prober } from './probe.js';
import type { Schema } from './schema.js';

/** Whether a value can become a type. PostgreSQL decides, by making such an assignment. */

/** Somewhere to put a value. */
export interface Slot {
  /** As SQL. */
  readonly type: string;
  readonly notNull?: boolean | undefined;
}

export function assignmentFault(
  prober: Prober,
  { type, notNull }: Slot,
  value: string,
): Promise<ServerFault | undefined> {
  return prober.attempt(
    `do ${dollarQuoted(`declare value ${type}${notNull ? ' not null' : ''} := ${value}; begin end`)}`,
  );
}

/** The value itself is wrong, whatever is round it. */
export const isBadValue = (fault: ServerFault | undefined): fault is ServerFault =>
  /^2[23]/.test(fault?.code ?? '');

export function isConstant(node: Node | undefined): boolean {
  let varies = node === undefined;
  walk(node, (key) => (varies ||= /^(?:ColumnRef|ParamRef|FuncCall|SubLink|SQLValueFunction)$/.test(key)));
  return !varies;
}

/** The text of a literal. */
export function literalIn(node: Node | undefined): string | undefined {
  const { isnull, ival, fval, sval, boolval } = as(node, 'A_Const') ?? {};
  if (sval) return literal(sval.sval ?? '');
  if (boolval) return String(boolval.boolval ?? false);
  return isnull ? 'null' : ival ? String(ival.ival ?? 0) : fval?.fval;
}

/** A number may also be read as a truth value, a day or a time. */
const NUMBERS = ['0', '1', '20240310', '101010'];

const SAMPLES: Readonly<Record<string, readonly string[]>> = {
  ...Object.fromEntries(
    ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'].map((name) => [name, NUMBERS]),
  ),
  ...Object.fromEntries(['date', 'timestamp', 'timestamptz'].map((name) => [name, ['2024-03-10']])),
  ...Object.fromEntries(['time', 'timetz', 'interval'].map((name) => [name, ['10:10:10']])),
  bool: ['true', 'false'],
  uuid: ['00000000-0000-0000-0000-000000000000'],
  bytea: ['a'],
  inet: ['10.0.0.1'],
};

const labelsOf = ({ name, array }: TypeRef, { catalog }: Schema): readonly string[] | undefined => {
  const info = array ? undefined : catalog.types.get(showName(name));
  return info?.kind === 'enum' ? info.labels : undefined;
};

const samplesOf = (type: TypeRef, schema: Schema): readonly string[] | undefined =>
  type.array ? ['{}'] : isBuiltin(type) ? SAMPLES[type.name[1]] : labelsOf(type, schema);

/** An assignment falls back on the value's text, so a pair is wrong only if no typical value gets through. */
async function canBecome(prober: Prober, value: TypeRef, target: TypeRef): Promise<boolean> {
  const { schema } = prober;
  const [from, to] = [schema.baseOf(value), schema.baseOf(target)];
  if (typeKey(from) === typeKey(to) || isBuiltin(to, 'text', 'varchar')) return true;
  if (from.array && to.array) return canBecome(prober, { name: from.name }, { name: to.name });
  if (schema.isRow(from) || schema.isRow(to)) return !samplesOf(schema.isRow(from) ? to : from, schema);

  const [samples, labels] = [samplesOf(from, schema), labelsOf(to, schema)];
  const isJudged = labels ? !labels.some((label) => /\d/.test(label)) : to.array === true || isBuiltin(to);
  if (!samples?.length || !isJudged) return true;
  for (const sample of samples) {
    if (
      !(await assignmentFault(
        prober,
        { type: typeSql({ ...to, modifier: undefined }) },
        `${literal(sample)}::${typeSql({ ...from, modifier: undefined })}`,
      ))
    )
      return true;
  }
  return false;
}

export async function conversionFinding(
  prober: Prober,
  value: TypeRef | undefined,
  target: TypeRef | undefined,
  offset: number,
): Promise<BodyFinding | undefined> {
  if (!value || !target || (await canBecome(prober, value, target))) return undefined;
  const message = `a value of type ${typeSql(value)} cannot become ${typeSql(target)}`;
  return {
    ...failsWith('22P02', offset, message, 'Convert the value, or declare the other type.'),
    code: 'shape-mismatch',
  };
}

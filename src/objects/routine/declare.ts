import { boolean } from '../../dsl/rules.js';
import { declare } from '../../dsl/declare.js';
import {
  isRowName,
  type BodyOptions,
  type Builder,
  type Columns,
  type Declared,
  type Sql,
  type Type,
} from '../../dsl/model.js';
import { either, listOf, object, oneOf, positive, recordOf, type Mistake } from '../../dsl/rules.js';
import type { GeneratedNames } from '../kind.js';
import type { Declaration } from '../model.js';
import { BODY, bodyOrBuilder, columnName, qualifiedName, roles, typeIn } from '../shared/rules.js';

export interface RoutineOptions<Args extends Columns = Columns> extends BodyOptions {
  /** A key such as `$1` declares an argument that has no name. */
  readonly args?: Args;
  readonly body: Sql | Builder<Args>;
  /** These roles may call it, and PUBLIC may not. */
  readonly grants?: readonly string[];
  /** Former names, which forward to this routine for as long as they stand here. */
  readonly renamedFrom?: string | readonly string[];
}

export interface FunctionOptions<Args extends Columns = Columns> extends RoutineOptions<Args> {
  /** Nothing for `void`. */
  readonly returns?: Type;
  readonly volatility?: 'immutable' | 'stable' | 'volatile';
  readonly strict?: boolean;
  readonly parallel?: 'safe' | 'restricted' | 'unsafe';
  readonly cost?: number;
  readonly rows?: number;
  readonly leakproof?: boolean;
}

export interface ProcedureOptions<Args extends Columns = Columns> extends RoutineOptions<Args> {
  /** A key that is in `args` too is INOUT. */
  readonly out?: Columns;
  /** Whether it ends its transaction. Needed only where that shows neither in its body nor in those that it calls. */
  readonly commits?: boolean;
}

export type FunctionDeclaration = Declared<'fn', FunctionOptions>;

export type ProcedureDeclaration = Declared<'procedure', ProcedureOptions>;

export type RoutineDeclaration = FunctionDeclaration | ProcedureDeclaration;

/**
 * A function.
 *
 * @example
 * export const double = fn('double', { args: { n: t.int4() }, returns: t.int4(), body: sql`select n * 2` });
 */
export function fn<Args extends Columns>(name: string, options: FunctionOptions<Args>): FunctionDeclaration {
  return declare(fn, { kind: 'fn', name, options: options as FunctionOptions });
}

/**
 * A procedure.
 *
 * @example
 * export const purge = procedure('purge', { args: { day: t.date() }, body: sql`delete from log where at < day` });
 */
export function procedure<Args extends Columns>(
  name: string,
  options: ProcedureOptions<Args>,
): ProcedureDeclaration {
  return declare(procedure, { kind: 'procedure', name, options: options as ProcedureOptions });
}

const ROUTINE = {
  ...BODY,
  args: recordOf(typeIn('argument'), columnName),
  body: bodyOrBuilder,
  grants: roles,
  renamedFrom: either(Array.isArray, listOf(qualifiedName), qualifiedName),
};

const FUNCTION = object(
  {
    ...ROUTINE,
    returns: typeIn('result'),
    volatility: oneOf('immutable', 'stable', 'volatile'),
    strict: boolean,
    parallel: oneOf('safe', 'restricted', 'unsafe'),
    cost: positive,
    rows: positive,
    leakproof: boolean,
  },
  ['body'],
);

const PROCEDURE = object({ ...ROUTINE, out: recordOf(typeIn('output'), columnName), commits: boolean }, [
  'body',
]);

export const validate = ({ kind, options }: RoutineDeclaration): Mistake[] =>
  (kind === 'fn' ? FUNCTION : PROCEDURE)(options, []);

export const isUnnamed = (key: string): boolean => /^\$\d+$/.test(key);

/** The inline columns of a result, which become output parameters. */
export function resultColumns(returns: Type | undefined): Columns | undefined {
  const node = returns?.node.kind === 'setOf' ? returns.node.of.node : returns?.node;
  return (node?.kind === 'row' || node?.kind === 'table') && !isRowName(node.of) ? node.of : undefined;
}

export const returnsSet = (returns: Type | undefined): boolean =>
  ['table', 'setOf', 'inferred'].includes(returns?.node.kind ?? '');

/** The inline columns that it gives: a function's result, or a procedure's outputs. */
export const outputsOf = ({ kind, options }: RoutineDeclaration): Columns | undefined =>
  kind === 'fn' ? resultColumns(options.returns) : options.out;

export const asRoutine = (declaration: Declaration | undefined): RoutineDeclaration | undefined =>
  declaration?.kind === 'fn' || declaration?.kind === 'procedure' ? declaration : undefined;

export function generatedNames({ kind, options }: RoutineDeclaration): GeneratedNames {
  return {
    hasWrapper: true,
    typeSuffixes: ['Args', kind === 'fn' && returnsSet(options.returns) ? 'Row' : 'Result'],
  };
}

export const isInferred = (declaration: Declaration): boolean =>
  declaration.kind === 'fn' && declaration.options.returns?.node.kind === 'inferred';

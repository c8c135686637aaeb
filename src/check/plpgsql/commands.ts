import { isInput, isOutput, type RoutineDefinition } from '../../objects/routine/definition.js';
import { as, namesOf, type CallStmt, type Node } from '../../sql/ast.js';
import type { Of, Span } from '../../sql/plpgsql/tree.js';
import { ident, literal } from '../../sql/quote.js';
import { builtin, typeKey, typeSql } from '../../sql/types.js';
import { conversionFinding } from '../conversions.js';
import { failsWith, fromFault } from '../findings.js';
import type { Schema } from '../schema.js';
import type { Scope } from '../scope.js';
import { nameIn, type Values } from './values.js';

/** Single statements of PL/pgSQL, with the errors that each raises only as it runs. */

const onlyInHandler = (values: Values, what: string, offset: number): void =>
  values.checker.report(
    failsWith('0Z002', offset, `${what} works only in an exception handler`, 'Move it into one.'),
  );

/** PL/pgSQL looks up the name in `errcode = 'name'` only as it raises. After RAISE itself, it does so at once. */
async function checkCondition({ checker }: Values, text: string, offset: number): Promise<void> {
  const name = /^'([^']*)'$/.exec(text)?.[1] ?? /^-?[\d.]+$/.exec(text)?.[0];
  if (name === undefined || /^[0-9A-Z]{5}$/.test(name)) return;
  const fault = await checker.prober.attempt(
    `do ${literal(`begin return; raise ${ident(name || ' ')}; end`)}`,
  );
  if (fault?.code === '42704') checker.report(fromFault(fault, checker.routine, offset));
}

export async function checkRaise(
  values: Values,
  raise: Of<'raise'>,
  scope: Scope,
  isHandling: boolean,
): Promise<void> {
  const { gives, options, start } = raise;
  if (!gives && options.length === 0 && !isHandling) onlyInHandler(values, 'RAISE without a message', start);
  for (const value of raise.values) await values.expression(value, scope);
  const given = new Set([gives]) as Set<string | undefined>;
  for (const { name, value } of options) {
    await values.expression(value, scope);
    const text = values.textOf(value);
    const fails = (state: string, problem: string, remedy: string): void =>
      values.checker.report(
        failsWith(state, value.start, `the ${name.toUpperCase()} of this RAISE ${problem}`, remedy),
      );
    if (given.has(name)) fails('42601', 'is given twice', 'Remove one.');
    else if (/^null$/i.test(text)) fails('22004', 'is null', 'Give it a value, or leave it out.');
    else if (name === 'errcode') await checkCondition(values, text, value.start);
    given.add(name);
  }
}

export async function checkDiagnostics(
  values: Values,
  { isStacked, items, start }: Of<'diagnostics'>,
  scope: Scope,
  isHandling: boolean,
): Promise<void> {
  if (isStacked && !isHandling) onlyInHandler(values, 'GET STACKED DIAGNOSTICS', start);
  for (const { target, name } of items)
    await values.receive(
      [target],
      { fields: [{ name, type: name === 'row_count' ? builtin('int8') : undefined }] },
      scope,
    );
}

/** The procedure that a CALL surely means. */
export function calleeOf({ funccall }: CallStmt, schema: Schema): RoutineDefinition | undefined {
  const given = funccall?.args?.length ?? 0;
  const [callee, rival] = schema.routines(namesOf(funccall?.funcname)).filter(({ parameters }) => {
    const required = parameters.filter((each) => each.default === undefined).length;
    return given >= required && (given <= parameters.length || parameters.at(-1)?.mode === 'variadic');
  });
  return rival ? undefined : callee;
}

/** PL/pgSQL needs a variable to put each output of a CALL in. */
export async function checkOutputs(
  values: Values,
  call: CallStmt,
  scope: Scope,
  offset: number,
): Promise<void> {
  const { prober } = values.checker;
  const args = call.funccall?.args ?? [];
  const valueOf = (node: Node | undefined): Node | undefined => as(node, 'NamedArgExpr')?.arg ?? node;
  const variableOf = (node: Node | undefined): ReturnType<Scope['find']> =>
    nameIn(valueOf(node)).length > 0 ? scope.find(nameIn(valueOf(node))) : undefined;
  for (const { variable } of args.flatMap((each) => variableOf(each) ?? [])) values.records.delete(variable);

  for (const [i, parameter] of calleeOf(call, values.checker.prober.schema)?.parameters.entries() ?? []) {
    const named = args.find((each) => as(each, 'NamedArgExpr')?.name === parameter.name);
    const argument = named ?? (as(args[i], 'NamedArgExpr') ? undefined : args[i]);
    const { variable, rest } = variableOf(argument) ?? {};
    if (!isOutput(parameter)) continue;
    const wanted = prober.schema.baseOf(parameter.type);
    const type =
      variable?.type && rest?.length === 0 && !prober.schema.isPseudo(wanted)
        ? await prober.typeOf(`null::${variable.type}\n`)
        : undefined;
    // What has to be cast is no longer a variable.
    const isCast = type && typeKey(type) !== typeKey(wanted);
    if (variable && !variable.isConstant && !isCast) continue;
    const problem = variable
      ? `"${variable.name}" is ${isCast ? `not of type ${typeSql(wanted)}` : 'a constant'}`
      : argument
        ? 'its argument is not a variable'
        : 'it is left out';
    const message = `"${parameter.name}" is an ${isInput(parameter) ? 'input and an ' : ''}output of the procedure, but ${problem}`;
    values.checker.report({
      ...failsWith('42601', offset, message, 'Pass a variable.'),
      code: 'shape-mismatch',
    });
  }
}

export async function checkForeach(
  values: Values,
  { targets, slice, array }: Of<'loop'>['head'] & { kind: 'elements' },
  scope: Scope,
): Promise<void> {
  const { checker } = values;
  const { schema } = checker.prober;
  const fails = ({ start }: Span, message: string, remedy: string): void =>
    checker.report(failsWith('42804', start, message, remedy));
  const { type: given, isConstant } = await values.expression(array, scope);
  const type = given && schema.baseOf(given);
  if (type ? !type.array && !schema.isPseudo(type) && !/vector$/.test(type.name[1]) : isConstant)
    fails(
      array,
      `FOREACH needs an array, not ${type ? typeSql(type) : values.textOf(array)}`,
      'Loop over a query with FOR instead.',
    );

  const element = type?.array && slice === 0 ? { name: type.name } : undefined;
  const [first] = targets;
  const whole = first && targets.length === 1 ? values.wholeOf(first, scope) : undefined;
  const isScalar = whole?.type !== undefined && !whole.fields;
  const target = isScalar ? await checker.prober.typeOf(`null::${whole.type}\n`) : undefined;
  if (
    first &&
    slice > 0 &&
    (target ? !target.array : (whole?.fields ?? whole?.isRecord ?? targets.length > 1))
  )
    fails(first, 'with SLICE, the loop variable must be an array', 'Declare it as one, or remove SLICE.');
  else if (first && slice === 0 && /(?:\]|\barray)$/i.test(whole?.type ?? ''))
    fails(
      first,
      'without SLICE, the loop variable cannot be an array',
      'Declare it with the type of one element.',
    );
  else if (first && isScalar)
    checker.report(await conversionFinding(checker.prober, element, target, first.start));
  else if (
    first &&
    element &&
    !schema.isRow(schema.baseOf(element)) &&
    !element.name[1].startsWith('pg_') &&
    (targets.length > 1 || whole?.fields || whole?.isRecord)
  )
    fails(
      first,
      `the elements are ${typeSql(element)}, and this needs rows`,
      'Use one variable of that type.',
    );
  const fields = element && !isScalar ? schema.relationOf(element)?.columns : undefined;
  await values.receive(targets, fields && { fields, type: element }, scope);
}

export async function checkRange(values: Values, bounds: readonly Span[], scope: Scope): Promise<void> {
  for (const bound of bounds)
    await values.converted(bound, scope, { type: 'integer', notNull: /^null$/i.test(values.textOf(bound)) });
  const [, , step] = bounds;
  if (step && /^(?:0|-\s*\d+)$/.test(values.textOf(step)))
    values.checker.report(
      failsWith(
        '22023',
        step.start,
        'the step of a FOR loop must be more than zero',
        'To count down, write IN REVERSE.',
      ),
    );
}

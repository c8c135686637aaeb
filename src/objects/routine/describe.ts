import { isRowName } from '../../dsl/model.js';
import { literal } from '../../sql/quote.js';
import { typeSql } from '../../sql/types.js';
import { mapInTurn } from '../../support/collections.js';
import type { DescribeContext, Details, ParameterDescription, Reprinter } from '../description.js';
import { nameOf } from '../lowering.js';
import { implicitName } from '../shared/types.js';
import { signature } from './ddl.js';
import { asRoutine, outputsOf } from './declare.js';
import { isOutput, isRoutine, type RoutineDefinition } from './definition.js';

function attributesOf({ volatility, strict, definer, settings }: RoutineDefinition): string[] {
  return [
    ...(volatility === 'volatile' ? [] : [volatility]),
    ...(strict ? ['strict'] : []),
    ...(definer ? ['security definer'] : []),
    ...settings.map(([name, value]) => `${name} = ${value}`),
  ];
}

function signatureOf(actual: RoutineDefinition, { lowered, column, columnsOf }: DescribeContext): Details {
  const { parameters, returns, returnsSet, kind } =
    lowered && isRoutine(lowered.definition) ? lowered.definition : actual;
  const declaration = asRoutine(lowered?.entry.declaration);
  const [args, outs] = [declaration?.options.args ?? {}, (declaration && outputsOf(declaration)) ?? {}];
  const described = parameters.map((parameter): ParameterDescription => {
    const declared = (parameter.mode === 'out' ? outs : args)[parameter.name];
    const cursor = declared?.node.kind === 'cursor' ? declared.node.of : undefined;
    const rows =
      cursor &&
      columnsOf({
        name: isRowName(cursor) ? nameOf(cursor) : implicitName(actual.name, parameter.name),
      });
    return {
      ...column(parameter, declared?.isNullable),
      ...(rows ? { columns: rows } : {}),
      mode: parameter.mode,
      default: parameter.default,
    };
  });
  if (kind === 'procedure') return { parameters: described };
  const outputs = described
    .filter((_, i) => parameters[i] && isOutput(parameters[i]))
    .map(({ name, type, nullable, columns }) => ({ name, type, nullable, columns }));
  return {
    parameters: described.filter(({ mode }) => mode !== 'out'),
    returns: returns ? `${returnsSet ? 'setof ' : ''}${typeSql(returns)}` : returnsSet ? 'table' : 'record',
    columns: returns ? columnsOf(returns) : outputs,
  };
}

export function details(routine: RoutineDefinition, context: DescribeContext): Details {
  const errors = asRoutine(context.lowered?.entry.declaration)?.options.errors;
  return { ...signatureOf(routine, context), attributes: attributesOf(routine), errors };
}

export async function reprint(routine: RoutineDefinition, printer: Reprinter): Promise<RoutineDefinition> {
  const parameters = await mapInTurn(routine.parameters, async (parameter) => ({
    ...parameter,
    default: await printer.expression(parameter.default),
  }));
  const printed = `select pg_get_functiondef(${literal(signature(routine))}::regprocedure)`;
  return {
    ...routine,
    parameters,
    verbatim: routine.verbatim && (await printer.statement(routine.verbatim, printed)),
  };
}

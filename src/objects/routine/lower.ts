import { isSql } from '../../dsl/model.js';
import { Refusal } from '../../dsl/origin.js';
import type { SourceText } from '../../dsl/source-text.js';
import { MOST_ARGUMENTS } from '../../runtime/shapes.js';
import { parseName, showName, type Name } from '../../sql/names.js';
import { ident, qualified } from '../../sql/quote.js';
import { builtin, isBuiltin, typeKey, type TypeRef } from '../../sql/types.js';
import { nameOf, originOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { renderBuilder } from '../shared/builder.js';
import { grantsTo } from '../shared/grants.js';
import { refuse, render, renderDefault } from '../shared/render.js';
import { TypeResolver } from '../shared/types.js';
import {
  isUnnamed,
  outputsOf,
  resultColumns,
  returnsSet,
  type FunctionOptions,
  type ProcedureOptions,
  type RoutineDeclaration,
} from './declare.js';
import {
  arrangeForProcedure,
  arrangeParameters,
  isInput,
  isOutput,
  type Parameter,
  type RoutineDefinition,
} from './definition.js';
import { atomicParts, plainRoutine, withErrors } from './scaffold.js';

type RoutineEntry = Entry<RoutineDeclaration>;

async function parametersOf(
  entry: RoutineEntry,
  types: TypeResolver,
  context: LowerContext,
): Promise<{ parameters: Parameter[]; defaults: SourceText[] }> {
  const { declaration } = entry;
  const name = nameOf(declaration);
  const outs = outputsOf(declaration) ?? {};
  const outputs = new Map<string, Parameter>();
  for (const [key, type] of Object.entries(outs)) {
    const resolved = types.resolve(type, name, key);
    outputs.set(key, {
      name: isUnnamed(key) ? '' : key,
      mode: 'out',
      type: type.node.kind === 'cursor' ? builtin('refcursor') : resolved,
    });
  }

  const inputs: Parameter[] = [];
  const defaults: SourceText[] = [];
  for (const [key, type] of Object.entries(declaration.options.args ?? {})) {
    const origin = originOf(entry, 'args', key);
    const element = types.resolve(type, name, key);
    const resolved = type.node.kind === 'table' ? { ...element, array: true } : element;
    const value = await renderDefault(type, context);
    if (value) defaults.push(value);
    else if (defaults.length > 0)
      throw refuse(
        origin,
        `argument "${key}" has no default, but follows one that has`,
        'Move it before the arguments with defaults.',
      );
    if (inputs.at(-1)?.mode === 'variadic')
      throw refuse(
        origin,
        `argument "${key}" follows a variadic one`,
        'Make the variadic argument the last.',
      );

    // In SQL, a column of a TABLE may share an argument's name without being that argument.
    const { body } = declaration.options;
    const isSqlTable =
      declaration.kind === 'fn' && returnsSet(declaration.options.returns) && languageOf(body) === 'sql';
    const twin = isSqlTable ? undefined : outputs.get(key);
    if (twin && (typeKey(twin.type) !== typeKey(resolved) || type.isVariadic)) {
      throw refuse(
        origin,
        `"${key}" is both an argument and an output, but not of one type`,
        'Give both the same type, or rename one.',
      );
    }
    const parameter: Parameter = {
      name: isUnnamed(key) ? '' : key,
      mode: twin ? 'inout' : type.isVariadic ? 'variadic' : 'in',
      type: resolved,
      default: value?.text,
    };
    if (twin) outputs.set(key, parameter);
    inputs.push(parameter);
  }
  const parameters = arrangeParameters(inputs, [...outputs.values()]);
  if (!parameters)
    throw refuse(
      originOf(entry, 'args'),
      'the INOUT parameters stand in one order among the arguments and in another among the outputs',
      'Give them the same order in both.',
    );
  if (declaration.kind === 'procedure' && parameters.length > MOST_ARGUMENTS) {
    throw new Refusal({
      code: 'too-large',
      origin: originOf(entry, 'out'),
      message: `the procedure has ${parameters.length} arguments and outputs, and a CALL can pass ${MOST_ARGUMENTS}`,
      remedy: 'Gather some of them in a t.row().',
    });
  }
  return { parameters: declaration.kind === 'fn' ? parameters : arrangeForProcedure(parameters), defaults };
}

function languageOf(body: FunctionOptions['body']): string {
  return isSql(body) && body.kind === 'template' && body.language === 'plpgsql' ? 'plpgsql' : 'sql';
}

async function renderBody(entry: RoutineEntry, context: LowerContext): Promise<SourceText> {
  const { body, errors, args = {} } = entry.declaration.options;
  if (isSql(body)) {
    const text = await render(body, context);
    return languageOf(body) === 'plpgsql' ? withErrors(text, errors) : text;
  }
  // Qualified, so that no column can hide them.
  const references = Object.entries(args).map(([key, { node }], i) => {
    const reference = isUnnamed(key) ? `$${i + 1}` : `${ident(nameOf(entry.declaration)[1])}.${ident(key)}`;
    return [key, node.kind === 'table' ? `unnest(${reference})` : reference] as const;
  });
  return renderBuilder(body, new Map(references), originOf(entry, 'body'), context);
}

function functionParts(options: FunctionOptions, returns: TypeRef | undefined): Partial<RoutineDefinition> {
  const {
    volatility = 'volatile',
    strict = false,
    parallel = 'unsafe',
    leakproof = false,
    cost,
    rows,
  } = options;
  return {
    returns,
    returnsSet: returnsSet(options.returns),
    volatility,
    strict,
    parallel,
    leakproof,
    cost,
    rows,
  };
}

/** A routine under a former name that hands its arguments on. */
function forwarder(target: RoutineDefinition, name: Name): RoutineDefinition {
  const isProcedure = target.kind === 'procedure';
  const passed = isProcedure ? target.parameters : target.parameters.filter(isInput);
  const call = `${qualified(target.name)}(${passed.map(({ mode }, i) => `${mode === 'variadic' ? 'variadic ' : ''}$${i + 1}`).join(', ')})`;
  const body = isProcedure
    ? `begin call ${call}; end`
    : `select ${target.parameters.filter(isOutput).length > 1 ? '* from ' : ''}${call}`;
  const comment = `Renamed to ${showName(target.name)}.`;
  return {
    ...target,
    name,
    atomic: undefined,
    language: isProcedure ? 'plpgsql' : 'sql',
    body: ` ${body} `,
    definer: false,
    leakproof: false,
    settings: [],
    comment,
  };
}

async function withInferredResult(
  entry: RoutineEntry,
  routine: RoutineDefinition,
  body: SourceText,
  context: LowerContext,
): Promise<RoutineDefinition> {
  if (routine.language !== 'sql')
    throw refuse(
      originOf(entry, 'returns'),
      't.inferred() needs a SQL body',
      'List the columns with t.table().',
    );
  const columns = await context.resultOf(routine, body);
  return {
    ...routine,
    returns: undefined,
    parameters: [
      ...routine.parameters,
      ...columns.map(({ name, type }): Parameter => ({ name, mode: 'out', type })),
    ],
  };
}

export async function* lower(entry: RoutineEntry, context: LowerContext): AsyncGenerator<Lowered> {
  const { declaration } = entry;
  const options: FunctionOptions & ProcedureOptions = declaration.options;
  const name = nameOf(declaration);
  const types = new TypeResolver(entry, context);
  const { parameters, defaults } = await parametersOf(entry, types, context);
  const returns = resultColumns(options.returns)
    ? undefined
    : options.returns
      ? types.resolve(options.returns, name, 'result')
      : builtin('void');
  // Inferring a result needs these to exist.
  yield* types.finish();
  const body = await renderBody(entry, context);

  const declared: RoutineDefinition = {
    ...plainRoutine(name, languageOf(options.body), body.text, options),
    ...(declaration.kind === 'fn' ? functionParts(options, returns) : { kind: 'procedure' }),
    ...(isSql(options.body) && options.body.kind === 'template' && options.body.language === 'atomic'
      ? atomicParts(body)
      : {}),
    parameters,
    comment: entry.doc,
    grants: grantsTo(options.grants, 'execute'),
  };
  const definition =
    options.returns?.node.kind === 'inferred'
      ? await withInferredResult(entry, declared, body, context)
      : declared;
  const formerNames = [options.renamedFrom ?? []].flat().map((former) => parseName(former));
  if (formerNames.length > 0 && returns && isBuiltin(returns, 'trigger')) {
    throw refuse(
      originOf(entry, 'renamedFrom'),
      'a trigger function cannot forward to another',
      'Remove "renamedFrom": the triggers that we own will follow the new name.',
    );
  }
  yield* [
    {
      definition,
      entry,
      role: 'main',
      sources: [body, ...defaults],
      isChecked: options.check !== false,
      formerNames,
    },
    ...formerNames.map((former): Lowered => ({
      definition: forwarder(definition, former),
      entry,
      role: 'derived',
      sources: [],
      isChecked: false,
    })),
  ];
}

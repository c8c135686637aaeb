import type { Catalog } from '../objects/catalog.js';
import type { Entry } from '../objects/model.js';
import {
  isUnnamed,
  outputsOf,
  type FunctionDeclaration,
  type ProcedureDeclaration,
} from '../objects/routine/declare.js';
import {
  isInput,
  isOutput,
  isRoutine,
  routinesIn,
  type RoutineDefinition,
} from '../objects/routine/definition.js';
import { callingRules } from '../objects/routine/overloads.js';
import { showName } from '../sql/names.js';
import { groupBy } from '../support/collections.js';
import type { Facts, ModelInput } from './input.js';
import type { ArgumentModel, FieldModel, OutputModel, ResultModel, RoutineModel } from './model.js';
import { TypeModels } from './resolve-types.js';

type RoutineEntry = Entry<FunctionDeclaration | ProcedureDeclaration>;

/** No JavaScript value says which enum or range is meant, and no caller can give or take the rest. */
function isCallable({ parameters, returns }: RoutineDefinition, { types }: Catalog): boolean {
  return [...parameters.map(({ type }) => type), ...(returns ? [returns] : [])].every(
    ({ name }) =>
      types.get(showName(name))?.kind !== 'pseudo' ||
      /^(?:void|anyelement|any(?:compatible)?(?:non)?array|anycompatible)$/.test(name[1]),
  );
}

function outputModels(
  fields: readonly FieldModel[],
  definition: RoutineDefinition,
  isCursor: (name: string) => boolean,
): OutputModel[] {
  const { parameters, kind } = definition;
  const outputs = parameters.filter(isOutput);
  const goesByPosition =
    kind === 'procedure' &&
    parameters.some(
      ({ name, mode, default: value }) => name === '' || (mode === 'variadic' && value !== undefined),
    );
  // CALL gives the outputs in the order of the parameters.
  return outputs.flatMap((parameter, i) => {
    const field = fields.find(({ name }) => name === parameter.name) ?? fields[i];
    if (!field) return [];
    // PostgreSQL's name for a function's column that has none.
    const name =
      kind === 'function' && parameter.name === ''
        ? outputs.length === 1
          ? 'r'
          : `column${i + 1}`
        : field.name;
    return {
      ...field,
      name,
      cursor: isCursor(field.name),
      position: goesByPosition ? parameters.indexOf(parameter) : undefined,
    };
  });
}

function resultModel(
  entry: RoutineEntry,
  definition: RoutineDefinition,
  types: TypeModels,
  facts: Facts,
): ResultModel {
  const { declaration } = entry;
  const { name } = definition;
  const returns = declaration.kind === 'fn' ? declaration.options.returns : undefined;
  const inline = outputsOf(declaration);
  if (returns?.node.kind === 'inferred') {
    const fields = types.refined(
      definition.parameters.filter(isOutput),
      facts.nonNullResult(definition, declaration.options.args ?? {}),
      returns.node.overrides,
      name,
      entry,
    );
    return { kind: 'columns', columns: outputModels(fields, definition, () => false) };
  }
  if (inline && Object.keys(inline).length > 0) {
    const fields = types.fields(inline, name, entry, declaration.kind === 'fn' ? 'returns' : 'out');
    return {
      kind: 'columns',
      columns: outputModels(fields, definition, (key) => inline[key]?.node.kind === 'cursor'),
    };
  }
  return returns && definition.returns?.name[1] !== 'void'
    ? { kind: 'value', ...types.value(returns, name, 'result', entry) }
    : { kind: 'void' };
}

function routineModel(
  entry: RoutineEntry,
  definition: RoutineDefinition,
  types: TypeModels,
  facts: Facts,
  overloads: readonly RoutineDefinition[],
): RoutineModel {
  const { declaration, exportName, module, doc } = entry;
  const { args: declared = {}, errors = {} } = declaration.options;
  const inputs = definition.parameters.filter(isInput);
  const goesByPosition = inputs.some(({ mode, name }) => mode === 'variadic' || name === '');
  const { passesDefaults, spreads } = callingRules(definition, overloads);
  const args = types.fields(declared, definition.name, entry, 'args').map((field, i): ArgumentModel => {
    const type = declared[field.name];
    return {
      ...field,
      table: type?.node.kind === 'table',
      optional: type?.defaultTo !== undefined,
      default:
        goesByPosition || passesDefaults || inputs[i]?.mode === 'inout' ? inputs[i]?.default : undefined,
      variadic: type?.isVariadic === true,
      unnamed: isUnnamed(field.name),
      alwaysPassed: passesDefaults && type?.defaultTo !== undefined,
      spread: spreads && type?.isVariadic === true,
    };
  });
  const result = resultModel(entry, definition, types, facts);
  const kind =
    definition.kind === 'procedure'
      ? 'procedure'
      : definition.returnsSet
        ? 'setFunction'
        : result.kind === 'columns'
          ? 'rowFunction'
          : 'valueFunction';
  return {
    kind,
    name: definition.name,
    exportName,
    module,
    doc,
    args,
    result,
    errors,
    commits:
      kind === 'procedure' &&
      ((declaration.kind === 'procedure' ? declaration.options.commits : undefined) ??
        facts.commits(definition)),
  };
}

/** A wrapper for each declared routine that can be called. */
export function routineModels(
  { entries, lowered, catalog, facts }: ModelInput,
  types: TypeModels,
): RoutineModel[] {
  const definitions = new Map(
    lowered.filter(({ role }) => role === 'main').map(({ entry, definition }) => [entry, definition]),
  );
  const overloads = groupBy(routinesIn(catalog), ({ name }) => showName(name));
  return entries.flatMap((entry) => {
    const definition = definitions.get(entry);
    return definition && isRoutine(definition) && isCallable(definition, catalog)
      ? [
          routineModel(
            entry as RoutineEntry,
            definition,
            types,
            facts,
            overloads.get(showName(definition.name)) ?? [],
          ),
        ]
      : [];
  });
}

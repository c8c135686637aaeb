import type { Catalog, Relation, Write } from '../objects/catalog.js';
import type { Declaration, FunctionDeclaration, ProcedureDeclaration } from '../dsl/model.js';
import { nameOf, originOf, type Lowered } from '../objects/lowering.js';
import { isUnnamed, resultColumns, returnsSet } from '../objects/routine/lower.js';
import type { Settings } from '../project/config.js';
import type { Entry } from '../project/declarations.js';
import { Refusal, type Problem } from '../dsl/origin.js';
import { isInput, isOutput, isRoutine, type RoutineDefinition } from '../objects/model.js';
import { showName } from '../sql/names.js';
import { groupBy, sortBy } from '../support/collections.js';
import type {
  ArgumentModel,
  FieldModel,
  Model,
  OutputModel,
  ResultModel,
  RoutineModel,
  TableColumn,
  TableModel,
} from './model.js';
import { pascalCase } from './naming.js';
import { TypeModels, type Facts } from './resolve-types.js';

export interface ModelInput {
  readonly entries: readonly Entry[];
  readonly lowered: readonly Lowered[];
  /** The database once every migration has run. */
  readonly catalog: Catalog;
  readonly settings: Pick<Settings, 'casing' | 'types'>;
  readonly facts: Facts;
  /** Filled as `facts.jsonType` is asked. */
  readonly json: readonly string[];
}

function typeSuffixes(declaration: Declaration): string[] {
  switch (declaration.kind) {
    case 'enumType':
      return [''];
    case 'rowType':
      return ['', 'Row'];
    case 'view':
    case 'writableView':
      return ['', 'Row', 'Insert', 'Update'];
    case 'trigger':
      return [];
    default:
      return [
        'Args',
        declaration.kind === 'fn' && returnsSet(declaration.options.returns) ? 'Row' : 'Result',
      ];
  }
}

/** The generated index exports everything under one roof. */
function claimExports(entries: readonly Entry[]): { typeNames: Set<string>; problems: Problem[] } {
  const holders = new Map<string, string>([['type Database', 'the interface for Kysely']]);
  const problems = entries.flatMap((entry): Problem[] => {
    const { declaration, exportName, module } = entry;
    const isCallable = declaration.kind === 'fn' || declaration.kind === 'procedure';
    const wanted = [
      ...(isCallable ? [`wrapper ${exportName}`] : []),
      ...typeSuffixes(declaration).map((suffix) => `type ${pascalCase(exportName)}${suffix}`),
    ];
    const clash = wanted.find((name) => holders.has(name));
    const self = `"${exportName}" (${declaration.name}, in ${module})`;
    if (clash)
      return [
        {
          code: 'duplicate-name',
          origin: originOf(entry),
          message: `${self} and ${holders.get(clash) ?? ''} would both generate the ${clash}`,
          remedy: 'Rename one of the exports.',
        },
      ];
    for (const name of wanted) holders.set(name, self);
    return [];
  });
  return {
    typeNames: new Set([...holders.keys()].flatMap((name) => /^type (.*)/.exec(name)?.[1] ?? [])),
    problems,
  };
}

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
  const inline = declaration.kind === 'fn' ? resultColumns(returns) : declaration.options.out;
  if (returns?.node.kind === 'inferred') {
    const fields = types.refined(
      definition.parameters.filter(isOutput),
      facts.nonNullResult(entry),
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
): RoutineModel {
  const { declaration, exportName, module, doc } = entry;
  const { args: declared = {}, errors = {} } = declaration.options;
  const inputs = definition.parameters.filter(isInput);
  const goesByPosition = inputs.some(({ mode, name }) => mode === 'variadic' || name === '');
  const args = types.fields(declared, definition.name, entry, 'args').map((field, i): ArgumentModel => {
    const type = declared[field.name];
    return {
      ...field,
      table: type?.node.kind === 'table',
      optional: type?.defaultTo !== undefined,
      default: goesByPosition || inputs[i]?.mode === 'inout' ? inputs[i]?.default : undefined,
      variadic: type?.isVariadic === true,
      unnamed: isUnnamed(field.name),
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
    commits: kind === 'procedure' && facts.commits(entry),
  };
}

function tableModel(
  relation: Relation,
  lowered: Lowered | undefined,
  triggered: readonly Write[],
  types: TypeModels,
): TableModel {
  const takes = (write: Write, i: number): boolean =>
    triggered.includes(write) || (relation.writes.includes(write) && relation.columns[i]?.writable === true);
  const columns = types.columnsOf(relation).map((field, i): TableColumn => {
    const { notNull = false, hasDefault = false, identity, generated = false } = relation.columns[i] ?? {};
    const rule = lowered?.writeRules?.get(field.name) ?? {
      required: notNull && !hasDefault && !identity,
      readOnly: generated || identity === 'always',
    };
    const insert = rule.readOnly || !takes('insert', i) ? 'never' : rule.required ? 'required' : 'optional';
    return { ...field, insert, isUpdatable: !rule.readOnly && takes('update', i) };
  });
  return {
    name: relation.name,
    doc: relation.comment,
    columns,
    writes: [...new Set([...relation.writes, ...triggered])],
    typeName: lowered && pascalCase(lowered.entry.exportName),
  };
}

function tableModels({ catalog, lowered }: ModelInput, types: TypeModels): TableModel[] {
  const views = new Map(
    lowered
      .filter(({ definition }) => definition.kind === 'view')
      .map((view) => [showName(view.definition.name), view]),
  );
  const insteadOf = [...catalog.objects.values()].flatMap(({ definition }) =>
    definition.kind === 'trigger' && definition.timing === 'instead of' ? [definition] : [],
  );
  const triggers = groupBy(insteadOf, ({ on }) => showName(on));
  return [...catalog.relations]
    .filter(([, { kind, inExtension }]) => kind !== 'composite' && kind !== 'partition' && !inExtension)
    .map(([key, relation]) =>
      tableModel(
        relation,
        views.get(key),
        triggers.get(key)?.flatMap(({ events }) => events as Write[]) ?? [],
        types,
      ),
    );
}

/** Throws a Refusal with everything that stands in the way of sound TypeScript. */
export function resolveModel(input: ModelInput): Model {
  const { entries, lowered, catalog, settings, facts } = input;
  const { typeNames, problems } = claimExports(entries);
  const types = new TypeModels(entries, catalog, settings, facts, typeNames);
  const declaredTypes = entries.filter(
    ({ declaration: { kind } }) => kind === 'enumType' || kind === 'rowType',
  );
  for (const { declaration } of sortBy(declaredTypes, ({ exportName }) => exportName))
    types.ofCatalog({ name: nameOf(declaration) });

  const definitions = new Map(
    lowered.filter(({ role }) => role === 'main').map(({ entry, definition }) => [entry, definition]),
  );
  const routines = entries.flatMap((entry) => {
    const definition = definitions.get(entry);
    return definition && isRoutine(definition) && isCallable(definition, catalog)
      ? [routineModel(entry as RoutineEntry, definition, types, facts)]
      : [];
  });
  const tables = tableModels(input, types);
  const distinct = new Map(
    [...problems, ...types.problems].map((problem) => [JSON.stringify(problem), problem]),
  );
  if (distinct.size > 0) throw new Refusal(...distinct.values());
  return { types: types.all, routines, tables, json: input.json, typeNames };
}

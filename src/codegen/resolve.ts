import { Refusal, type Problem } from '../dsl/origin.js';
import type { Relation, Write } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import { nameOf, originOf, type Lowered } from '../objects/lowering.js';
import type { Entry } from '../objects/model.js';
import { triggersIn } from '../objects/trigger/definition.js';
import { showName } from '../sql/names.js';
import { groupBy } from '../support/collections.js';
import type { ModelInput } from './input.js';
import type { Model, TableColumn, TableModel } from './model.js';
import { pascalCase } from './naming.js';
import { routineModels } from './resolve-routines.js';
import { TypeModels } from './resolve-types.js';

/** The generated index exports everything under one roof. */
function claimExports(entries: readonly Entry[]): { typeNames: Set<string>; problems: Problem[] } {
  const holders = new Map<string, string>([['type Database', 'the interface for Kysely']]);
  const problems = entries.flatMap((entry): Problem[] => {
    const { declaration, exportName, module } = entry;
    const { hasWrapper, typeSuffixes } = kindOf(declaration).declare.generatedNames(declaration);
    const wanted = [
      ...(hasWrapper ? [`wrapper ${exportName}`] : []),
      ...typeSuffixes.map((suffix) => `type ${pascalCase(exportName)}${suffix}`),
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
      .filter(({ definition }) => 'query' in definition)
      .map((view) => [showName(view.definition.name), view]),
  );
  const insteadOf = triggersIn(catalog).filter(({ timing }) => timing === 'instead of');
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
  const { entries, catalog, settings, facts } = input;
  const { typeNames, problems } = claimExports(entries);
  const types = new TypeModels(entries, catalog, settings, facts, typeNames);
  types.claimDeclared();
  const routines = routineModels(input, types);
  const tables = tableModels(input, types);
  const distinct = new Map(
    [...problems, ...types.problems].map((problem) => [JSON.stringify(problem), problem]),
  );
  if (distinct.size > 0) throw new Refusal(...distinct.values());
  const materializedViews = entries.flatMap(({ declaration, exportName, module, doc }) =>
    declaration.kind === 'materializedView' ? { name: nameOf(declaration), exportName, module, doc } : [],
  );
  return { types: types.all, routines, materializedViews, tables, json: input.json, typeNames };
}

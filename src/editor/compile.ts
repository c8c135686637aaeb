import { join } from 'node:path';
import type { Trial } from '../desired/state.js';
import { locationAt } from '../diagnostics/diagnostic.js';
import { statementsOf, type ParsedMigration } from '../migrations/parse.js';
import type { Catalog, Relation } from '../objects/catalog.js';
import { belongsToTable } from '../objects/index.js';
import type { Lowered } from '../objects/lowering.js';
import type { Entry } from '../objects/model.js';
import {
  isInput,
  isOutput,
  isRoutine,
  ownPath,
  type RoutineDefinition,
} from '../objects/routine/definition.js';
import { triggersIn } from '../objects/trigger/definition.js';
import type { Project } from '../project/declarations.js';
import { fieldKey } from '../project/docs.js';
import { showName, type Name } from '../sql/names.js';
import { splitList } from '../sql/settings.js';
import { subjectOf } from '../sql/subjects.js';
import { typeSql, type TypeRef } from '../sql/types.js';
import { groupBy, memoised } from '../support/collections.js';
import type { Declared, Glossary, Home, SchemaTerm, Term } from './glossary.js';

/** Makes the glossary of a project whose declarations have been tried. */

const lastWord = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

/** The statement that made each object, by `showName`; and by its last word, since a path may have decided the schema. */
function makersIn(migrations: readonly ParsedMigration[]): Map<string, Home> {
  const homes = new Map<string, Home>();
  for (const migration of migrations) {
    const { path: file, text, moves } = migration;
    let [line, from] = [1, 0];
    for (const statement of statementsOf(migration).filter(({ verb }) => verb === 'create')) {
      const { kind, name } = subjectOf(statement) ?? {};
      if (name === undefined || kind === 'index' || statement.start < from) continue;
      const since = locationAt(file, text.slice(from, statement.start), statement.start - from);
      [line, from] = [line + since.line - 1, statement.start - since.column + 1];
      for (const key of [name, lastWord(name)]) homes.set(key, { file, line, column: since.column });
    }
    for (const [old, moved] of moves) homes.set(moved, homes.get(old) ?? { file, line: 1, column: 1 });
  }
  return homes;
}

/** They stay the same for as long as the shadow does. */
const makersOf = new WeakMap<Catalog, Map<string, Home>>();

const valueOf = (name: string, kind: Term['kind'], type: TypeRef, doc?: string, more = ''): Term => ({
  name,
  kind,
  detail: typeSql(type) + more,
  doc,
  rowOf: type.name[0] === 'pg_catalog' ? undefined : type.name,
});

const columnsOf = memoised(({ columns }: Relation): Term[] =>
  columns.map(({ name, type, notNull, comment }) =>
    valueOf(name, 'column', type, comment, notNull ? ' not null' : ''),
  ),
);

function signatureOf({ name, kind, parameters, returns, returnsSet }: RoutineDefinition): string {
  const listed = (some: typeof parameters): string =>
    some
      .map((each) =>
        [each.name, typeSql(each.type), each.default && `default ${each.default}`].filter(Boolean).join(' '),
      )
      .join(', ');
  const outputs = listed(parameters.filter(isOutput));
  const result = returns
    ? `${returnsSet ? 'setof ' : ''}${typeSql(returns)}`
    : outputs && `${returnsSet ? 'table ' : ''}(${outputs})`;
  return `${kind} ${showName(name)}(${listed(parameters.filter(isInput))})${result && ` returns ${result}`}`;
}

const fileOf = ({ settings, loaded }: Project, { module, declaration }: Entry): string =>
  ['ts', 'mts', 'cts']
    .map((ending) => join(settings.routines, `${module}.${ending}`))
    .find((file) => loaded.has(file)) ?? declaration.site.file;

function declaredOf(
  project: Project,
  entry: Entry,
  objects: readonly Lowered[],
  served: (routine: Name) => Name[],
): Declared {
  const { exportName, declaration, fieldDocs } = entry;
  const file = fileOf(project, entry);
  const routines = objects.flatMap(({ definition, role }) =>
    isRoutine(definition) && role !== 'derived' ? definition : [],
  );
  const variables = routines.flatMap(({ name: own, parameters }) => [
    ...parameters.flatMap(({ name, type }) => {
      const doc = (['args', 'out', 'returns'] as const)
        .map((section) => fieldDocs.get(fieldKey(section, name)))
        .find(Boolean);
      return name ? { ...valueOf(name, 'argument', type, doc), home: { file, exportName } } : [];
    }),
    ...served(own).flatMap((table) =>
      ['new', 'old'].map((name) => valueOf(name, 'variable', { name: table })),
    ),
  ]);
  const path = routines[0] && ownPath(routines[0]);
  return {
    file,
    exportName,
    name: declaration.name,
    variables,
    bodyFiles: [
      ...new Set(
        objects.flatMap(({ sources }) =>
          sources.flatMap(({ pieces }) => pieces.flatMap(({ origin }) => origin.file ?? [])),
        ),
      ),
    ],
    searchPath: path && splitList(path[1]),
  };
}

/** `base` is the catalog that the migrations make. What could not be installed is as `previous` has it. */
export function compileGlossary(
  project: Project,
  migrations: readonly ParsedMigration[],
  base: Catalog,
  { installation, bare: { catalog } }: Trial,
  previous: Glossary,
): Glossary {
  const makers = makersOf.get(base) ?? makersIn(migrations);
  makersOf.set(base, makers);
  const own = new Map(
    [...installation.lowered.values()].flatMap((each) =>
      belongsToTable(each.definition) ? [] : [[showName(each.definition.name), each] as const],
    ),
  );
  const term = (
    name: Name,
    kind: Term['kind'],
    detail: string,
    comment: string | undefined,
    entry = own.get(showName(name))?.entry,
  ): SchemaTerm => ({
    schema: name[0],
    name: name[1],
    kind,
    detail,
    doc: entry?.doc ?? comment,
    home: entry
      ? { file: fileOf(project, entry), exportName: entry.exportName }
      : (makers.get(showName(name)) ?? makers.get(lastWord(showName(name)))),
    columns: [],
    args: [],
  });

  const relations = [...catalog.relations.values()].map((relation): SchemaTerm => {
    const kind = relation.kind === 'composite' ? 'type' : relation.kind.endsWith('view') ? 'view' : 'table';
    return {
      ...term(relation.name, kind, `${kind} ${showName(relation.name)}`, relation.comment),
      columns: columnsOf(relation),
    };
  });
  const routines = [...catalog.objects.values()].flatMap(({ key, definition: routine }): SchemaTerm[] => {
    if (!isRoutine(routine)) return [];
    const { name, kind, comment, parameters, returns } = routine;
    const values = (some: typeof parameters, as: Term['kind']): Term[] =>
      some.flatMap((each) => (each.name ? valueOf(each.name, as, each.type) : []));
    const base = term(name, kind, signatureOf(routine), comment, installation.lowered.get(key)?.entry);
    return [
      {
        ...base,
        rowOf: returns?.name,
        columns: values(parameters.filter(isOutput), 'column'),
        args: values(parameters.filter(isInput), 'argument'),
      },
    ];
  });
  const types = [...catalog.objects.values()].flatMap(({ definition: type }) => {
    const what =
      'labels' in type ? `enum (${type.labels.join(', ')})` : 'base' in type ? typeSql(type.base) : undefined;
    return what ? term(type.name, 'type', `type ${showName(type.name)} as ${what}`, type.comment) : [];
  });

  const triggers = groupBy(triggersIn(catalog), (trigger) => showName(trigger.function));
  const served = (routine: Name): Name[] => triggers.get(showName(routine))?.map(({ on }) => on) ?? [];
  const failed = new Set(installation.failed.map(({ name }) => name));
  return {
    searchPath: project.settings.target.searchPath ?? ['public'],
    terms: [...relations, ...routines, ...types],
    declarations: [
      ...[...installation.lowerings].map(([entry, { objects }]) =>
        declaredOf(project, entry, objects, served),
      ),
      ...previous.declarations.filter(({ name }) => failed.has(name)),
    ],
  };
}

import { existsSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { asError, failure, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { Problem } from '../dsl/origin.js';
import { kindOf } from '../objects/index.js';
import type { Declaration, Entry } from '../objects/model.js';
import { qualifiedName } from '../objects/shared/rules.js';
import { groupBy, sortBy } from '../support/collections.js';
import type { Settings } from './config.js';
import { docOf, exportedVariables, fieldDocs } from './docs.js';
import { exportedDeclarations, type Exported } from './exports.js';
import { declarationFiles } from './files.js';
import { projectWarnings } from './ignored.js';
import { Modules, type Exports } from './modules.js';
import { Syntax } from './syntax.js';
import { unexportedIn } from './unexported.js';

export interface Project {
  readonly settings: Settings;
  /** The valid declarations. */
  readonly entries: readonly Entry[];
  /** Declarations with mistakes. What fails only for lack of them is not reported as well. */
  readonly invalid: readonly Declaration[];
  /** Whether a file failed to load, so that any declaration may be missing. */
  readonly isPartial: boolean;
  readonly diagnostics: readonly Diagnostic[];
  /** What each file exports. */
  readonly loaded: ReadonlyMap<string, Exports>;
  readonly modules: Modules;
  readonly syntax: Syntax;
}

interface Candidate extends Entry {
  /** Of several exports of one declaration, the lowest counts: one by itself before a member, where it is made before elsewhere. */
  readonly rank: number;
}

function candidatesIn(settings: Settings, syntax: Syntax, file: string, exports: Exports): Candidate[] {
  const declared = exportedDeclarations(exports);
  if (declared.length === 0) return [];
  const variables = exportedVariables(syntax.file(file));
  const module = relative(settings.routines, file)
    .replaceAll(sep, '/')
    .replace(/\.\w+$/, '');
  const position = ({ variable }: Exported): string =>
    `${String(variables.get(variable)?.pos ?? '').padStart(12, '0')}${variable}`;
  return sortBy(declared, position).map(({ declaration, name, variable: exported, isMember }) => {
    const variable = variables.get(exported);
    const isDeclaredHere =
      variable?.initializer !== undefined &&
      (declaration.site.file === file || variable.initializer.getText().includes('('));
    // A comment on a list is about the list.
    const own = isMember ? undefined : variable;
    return {
      declaration,
      exportName: name,
      module,
      doc: own && docOf(own.parent.parent),
      fieldDocs: own ? fieldDocs(own) : new Map(),
      rank: (isMember ? 2 : 0) + (isDeclaredHere ? 0 : 1),
    };
  });
}

function problemsOf({ declaration, exportName }: Entry): Problem[] {
  const { site } = declaration;
  const problems = [
    ...qualifiedName(declaration.name, ['name']),
    ...kindOf(declaration).declare.validate(declaration),
  ].map(({ path, ...rest }): Problem => ({
    code: 'bad-declaration',
    origin: { site, path },
    ...rest,
  }));
  if (exportName === 'default' || !/^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(exportName)) {
    problems.push({
      code: 'bad-declaration',
      origin: { site },
      message: 'a wrapper takes the name of the export, and this one has none',
      remedy: 'Write: export const someName = ...',
    });
  }
  return problems;
}

export async function loadProject(
  settings: Settings,
  unsaved?: ReadonlyMap<string, string>,
): Promise<Project> {
  if (!existsSync(settings.routines)) {
    // Taking it for empty would drop every routine.
    const remedy = 'Run `routines init`, or set "routines" in the config.';
    throw failure({
      code: 'not-found',
      message: `there is no folder of declarations at ${settings.routines}`,
      remedy,
    });
  }
  const modules = new Modules(settings.root, false, unsaved);
  const syntax = new Syntax(modules);
  const failures = new Map<string, Diagnostic>();
  const loaded = await modules.load(declarationFiles(settings), (file, error) => {
    const found = modules.describeFailure(file, error);
    failures.set(JSON.stringify(found), asError({ code: 'load-failed', ...found }));
  });

  // A file that re-exports a declaration does not declare it again.
  const candidates = [...loaded].flatMap(([file, exports]) => candidatesIn(settings, syntax, file, exports));
  const chosen = new Set(
    [...groupBy(candidates, ({ declaration }) => declaration).values()].map(
      (same) => same.toSorted((a, b) => a.rank - b.rank)[0],
    ),
  );
  const checked = candidates
    .filter((entry) => chosen.has(entry))
    .map((entry) => ({ entry, problems: problemsOf(entry) }));

  return {
    settings,
    entries: checked.filter(({ problems }) => problems.length === 0).map(({ entry }) => entry),
    invalid: checked.filter(({ problems }) => problems.length > 0).map(({ entry }) => entry.declaration),
    isPartial: failures.size > 0,
    diagnostics: [
      ...failures.values(),
      ...projectWarnings(settings, modules, loaded),
      ...[...loaded.keys()].flatMap((file) => unexportedIn(syntax.file(file))),
      ...checked.flatMap(({ problems }) => problems.map((problem) => syntax.diagnose(problem))),
    ],
    loaded,
    modules,
    syntax,
  };
}

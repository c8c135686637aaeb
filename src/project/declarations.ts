import { existsSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { asError, failure, type Diagnostic } from '../diagnostics/diagnostic.js';
import { isDeclaration, type Declaration } from '../dsl/model.js';
import { groupBy, sortBy } from '../support/collections.js';
import type { Settings } from './config.js';
import { docOf, exportedVariables, fieldDocs } from './docs.js';
import { declarationFiles } from './files.js';
import { Modules, type Exports } from './modules.js';
import type { Problem } from './origin.js';
import { Syntax } from './syntax.js';
import { unexportedIn } from './unexported.js';
import { validate } from './validate.js';

/** An exported declaration. */
export interface Entry<D extends Declaration = Declaration> {
  readonly declaration: D;
  readonly exportName: string;
  /** The file's path under `routines/`, with slashes and without its extension. */
  readonly module: string;
  readonly doc: string | undefined;
  readonly fieldDocs: ReadonlyMap<string, string>;
}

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
  readonly isDeclaredHere: boolean;
}

function candidatesIn(settings: Settings, syntax: Syntax, file: string, exports: object): Candidate[] {
  const declared = Object.entries(exports).filter((entry): entry is [string, Declaration] =>
    isDeclaration(entry[1]),
  );
  if (declared.length === 0) return [];
  const variables = exportedVariables(syntax.file(file));
  const module = relative(settings.routines, file)
    .replaceAll(sep, '/')
    .replace(/\.\w+$/, '');
  const position = ([name]: [string, Declaration]): string =>
    `${String(variables.get(name)?.pos ?? '').padStart(12, '0')}${name}`;
  return sortBy(declared, position).map(([exportName, declaration]) => {
    const variable = variables.get(exportName);
    return {
      declaration,
      exportName,
      module,
      doc: variable && docOf(variable.parent.parent),
      fieldDocs: variable ? fieldDocs(variable) : new Map(),
      isDeclaredHere:
        variable?.initializer !== undefined &&
        (declaration.site.file === file || variable.initializer.getText().includes('(')),
    };
  });
}

function problemsOf({ declaration, exportName }: Entry): Problem[] {
  const { site } = declaration;
  const problems = validate(declaration).map(({ path, ...rest }): Problem => ({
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

export async function loadProject(settings: Settings): Promise<Project> {
  if (!existsSync(settings.routines)) {
    // Taking it for empty would drop every routine.
    const remedy = 'Run `routines init`, or set "routines" in the config.';
    throw failure({
      code: 'not-found',
      message: `there is no folder of declarations at ${settings.routines}`,
      remedy,
    });
  }
  const modules = new Modules(settings.root);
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
      (same) => same.find(({ isDeclaredHere }) => isDeclaredHere) ?? same[0],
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
      ...[...loaded.keys()].flatMap((file) => unexportedIn(syntax.file(file))),
      ...checked.flatMap(({ problems }) => problems.map((problem) => syntax.diagnose(problem))),
    ],
    loaded,
    modules,
    syntax,
  };
}

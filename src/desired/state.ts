import { readCatalog } from '../catalog/read.js';
import type { Shadow } from '../database/shadow.js';
import { throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { HistoryHash } from '../migrations/hash.js';
import type { Ownership } from '../migrations/ownership.js';
import type { Catalog } from '../objects/catalog.js';
import type { Lowered } from '../objects/lowering.js';
import type { Entry, State } from '../objects/model.js';
import { stateOf } from '../plan/state.js';
import type { Project } from '../project/declarations.js';
import { sortBy } from '../support/collections.js';
import type { Progress } from '../support/progress.js';
import { withAttachments } from './attachments.js';
import { checkBodies, type Checked } from './check.js';
import { install, type Installation } from './install.js';
import { Memory } from './memory.js';
import { withNameAdvice } from './name-advice.js';
import { Settled } from './settled.js';

/** How much the checks covered. */
export interface Coverage {
  readonly declarations: number;
  readonly bodies: number;
  /** Statements that cannot be checked without running them, such as EXECUTE. */
  readonly passedOver: number;
}

/** What the declarations amount to, as PostgreSQL sees it. */
export interface Desired {
  readonly lowered: ReadonlyMap<string, Lowered>;
  /** The keys of what we own already, and of what we now adopt. */
  readonly ours: ReadonlySet<string>;
  readonly state: State;
  readonly coverage: Coverage;
  readonly warnings: readonly Diagnostic[];
}

/** The shadow as the migrations have left it. */
export interface Basis {
  readonly catalog: Catalog;
  readonly ownership: Ownership;
  readonly history: HistoryHash;
  /** Objects of ours that have been dropped for the moment. */
  readonly takenDown?: State;
  /** Whether hand-written dependents may be taken down and put back. */
  readonly carries?: boolean | undefined;
  /** Installs only these declarations, beside what is there, and checks no body. */
  readonly only?: readonly Entry[] | undefined;
}

interface Attempt {
  readonly installation: Installation;
  /** Our objects before it, and after. */
  readonly present: State;
  readonly bare: State;
  readonly checked: Checked;
}

const NOTHING_CHECKED: Checked = { problems: [], bodies: 0, passedOver: 0, invalid: new Set() };

/** The declarations as far as the shadow takes them, and all that is wrong with them. */
export interface Trial extends Attempt {
  readonly ours: ReadonlySet<string>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Installs the declarations, reads the result, checks the bodies, and leaves the shadow as it was. */
export async function tryDeclarations(
  project: Project,
  shadow: Shadow,
  { catalog: current, ownership: { owned }, history, takenDown, carries, only }: Basis,
  progress: Progress,
): Promise<Trial> {
  const ours = new Set(owned.keys());
  const settled = takenDown
    ? undefined
    : new Settled(new Memory('installed', project.settings, shadow, history));
  const attempt = (): Promise<Attempt | undefined> =>
    shadow.connection.rolledBack(async () => {
      const present = stateOf(current, (key) => ours.has(key), carries);
      const installation = await install(project, shadow.connection, present, progress, settled, only);
      for (const key of installation.adopted) ours.add(key);
      if (installation.adopted.length > 0) return undefined;
      const catalog = await readCatalog(shadow.connection);
      const bare = stateOf(catalog, (key) => installation.lowered.has(key), carries);
      if (settled?.confirm(installation.lowerings, installation.kept, present, bare) === false)
        return undefined;
      const checked = only
        ? NOTHING_CHECKED
        : await checkBodies(project, shadow, catalog, installation, history, progress);
      return { installation, present, bare, checked };
    });
  let outcome = await attempt();
  while (!outcome) outcome = await attempt();

  const { installation, checked } = outcome;
  const found = [
    ...project.diagnostics,
    ...installation.diagnostics,
    ...checked.problems.map((problem) => project.syntax.diagnose(problem)),
  ];
  // A statement trigger may have a copy of its body for each event.
  const diagnostics = withLevels(
    inSourceOrder(new Map(found.map((each) => [JSON.stringify(each), each])).values()),
    project.settings.checks,
  );
  return {
    ...outcome,
    ours,
    diagnostics: withNameAdvice(diagnostics, outcome.bare.catalog, project.entries),
  };
}

export async function desiredState(
  project: Project,
  shadow: Shadow,
  basis: Basis,
  progress: Progress,
): Promise<Desired> {
  const { installation, present, bare, checked, ours, diagnostics } = await tryDeclarations(
    project,
    shadow,
    basis,
    progress,
  );
  throwIfErrors(diagnostics);

  const {
    takenDown,
    ownership: { owned },
  } = basis;
  const { lowered } = installation;
  const from = { ...present, items: new Map([...(takenDown?.items ?? []), ...present.items]) };
  const state = withAttachments(bare, from, lowered, owned, checked);
  const coverage = {
    declarations: project.entries.length,
    bodies: checked.bodies,
    passedOver: checked.passedOver,
  };
  return { lowered, ours, state, coverage, warnings: diagnostics };
}

function inSourceOrder(diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  const place = (n = 0): string => String(n).padStart(8, '0');
  return sortBy(
    diagnostics,
    ({ location }) => `${location?.file ?? ''}\0${place(location?.line)}${place(location?.column)}`,
  );
}

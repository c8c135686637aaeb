import type { Catalog } from '../objects/catalog.js';
import { readCatalog } from '../catalog/read.js';
import { throwIfErrors, type Diagnostic } from '../diagnostics/diagnostic.js';
import { withLevels } from '../diagnostics/severity.js';
import type { Lowered } from '../objects/lowering.js';
import type { Managed } from '../migrations/directives.js';
import type { Ownership } from '../migrations/ownership.js';
import { renamedFrom, replacements } from '../plan/changes.js';
import { freshGrants, stateOf, type ManagedObject, type State } from '../plan/state.js';
import { asDoc } from '../project/docs.js';
import type { ByColumn, Definition } from '../objects/model.js';
import { sortBy } from '../support/collections.js';
import { checkBodies, type Checked } from './check.js';
import { install, type Installation } from './install.js';
import type { Workspace } from '../pipeline/workspace.js';

/** What the declarations amount to, as PostgreSQL sees it. */
export interface Desired {
  readonly lowered: ReadonlyMap<string, Lowered>;
  /** The keys of what we own already, and of what we now adopt. */
  readonly ours: ReadonlySet<string>;
  readonly state: State;
  readonly checked: Checked;
  readonly warnings: readonly Diagnostic[];
}

export function managedBy(definition: Definition): Managed[] {
  const parts = {
    grants: definition.grants,
    comment: definition.comment,
    defaults: definition.kind === 'view' ? definition.defaults : undefined,
  };
  return (['grants', 'comment', 'defaults'] as const).filter((part) => parts[part] !== undefined);
}

/**
 * Installs the declarations, reads the result, checks the bodies, and leaves the shadow as it was.
 * `takenDown` holds any objects of ours that have been dropped for the moment.
 */
export async function desiredState(
  workspace: Workspace,
  current: Catalog,
  { owned }: Ownership,
  history: string,
  takenDown?: State,
): Promise<Desired> {
  const { project, shadow } = workspace;
  const ours = new Set(owned.keys());
  const attempt = (): Promise<
    { installation: Installation; catalog: Catalog; checked: Checked } | undefined
  > =>
    shadow.connection.tentatively(async () => {
      const installation = await install(
        workspace,
        current,
        stateOf(current, (key) => ours.has(key)),
      );
      for (const key of installation.adopted) ours.add(key);
      if (installation.adopted.length > 0) return undefined;
      const catalog = await readCatalog(shadow.connection);
      return { installation, catalog, checked: await checkBodies(workspace, catalog, installation, history) };
    });
  let outcome = await attempt();
  while (!outcome) outcome = await attempt();

  const { installation, catalog, checked } = outcome;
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
  throwIfErrors(diagnostics);

  const { lowered } = installation;
  const present = stateOf(current, (key) => ours.has(key));
  const from = { ...present, items: new Map([...(takenDown?.items ?? []), ...present.items]) };
  const state = withAttachments(
    stateOf(catalog, (key) => lowered.has(key)),
    from,
    lowered,
    owned,
    checked,
  );
  return { lowered, ours, state, checked, warnings: diagnostics };
}

function inSourceOrder(diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  const place = (n = 0): string => String(n).padStart(8, '0');
  return sortBy(
    diagnostics,
    ({ location }) => `${location?.file ?? ''}\0${place(location?.line)}${place(location?.column)}`,
  );
}

/**
 * A part that a declaration sets is as it says. One that it has stopped setting goes back to the default.
 * One that it never set stays as hand-written migrations have left it.
 */
function attached(
  actual: Definition,
  declared: Definition,
  previous: Definition | undefined,
  managed: readonly Managed[],
  fresh: State,
): Definition {
  const kept = (part: Managed): Definition | undefined => (managed.includes(part) ? undefined : previous);
  const columns = 'columns' in actual ? actual.columns.map(({ name }) => name) : [];
  const onColumns = (entries: ByColumn = []): ByColumn =>
    columns.flatMap((column) => entries.filter(([name]) => name === column));
  const grants = (declared.grants ?? kept('grants')?.grants ?? freshGrants(actual, fresh))?.filter(
    ({ column }) => column === undefined || columns.includes(column),
  );
  // A doc comment cannot hold every comment's white space, so that alone is no change.
  const isSameComment = previous?.comment !== undefined && asDoc(previous.comment) === declared.comment;
  const common = {
    comment: isSameComment ? previous.comment : (declared.comment ?? kept('comment')?.comment),
    grants,
  };
  const columnComments = onColumns(
    previous && 'columnComments' in previous ? previous.columnComments : undefined,
  );

  if (actual.kind === 'trigger')
    return { ...actual, ...common, state: previous?.kind === 'trigger' ? previous.state : undefined };
  if (actual.kind === 'rowType') return { ...actual, ...common, columnComments };
  if (actual.kind !== 'view' || declared.kind !== 'view') return { ...actual, ...common };
  const old = previous?.kind === 'view' ? previous : undefined;
  return {
    ...actual,
    ...common,
    columnComments,
    extras: old?.extras ?? [],
    defaults: onColumns(declared.defaults ?? (kept('defaults') && old?.defaults)),
  };
}

function withAttachments(
  bare: State,
  from: State,
  lowered: Desired['lowered'],
  owned: Ownership['owned'],
  checked: Checked,
): State {
  const replaced = replacements(from.items, bare.items);
  const items = [...bare.items].map(([key, item]): [string, ManagedObject] => {
    const {
      definition = item.actual,
      formerNames,
      isChecked,
      role,
      requiredColumns,
    } = lowered.get(key) ?? {};
    const predecessor = from.items.get(key) ?? replaced.get(key);
    const formerSelf = predecessor ? undefined : renamedFrom({ ...item, formerNames }, from.items);
    const previous = predecessor?.actual ?? (formerSelf && { ...formerSelf.actual, comment: undefined });
    const managed = owned.get((predecessor ?? formerSelf)?.key ?? key)?.manages ?? [];
    return [
      key,
      {
        ...item,
        actual: attached(item.actual, definition, previous, managed, bare),
        source: definition,
        formerNames,
        isUnchecked: (isChecked === false && role !== 'derived') || checked.invalid.has(key),
        requiredColumns,
      },
    ];
  });
  return { ...bare, items: new Map(items) };
}

import { schemaKey } from '../migrations/directives.js';
import { ALL_KINDS, bodyOf, create, drop, isSameKind, kindOf } from '../objects/index.js';
import type { Keeping } from '../objects/kind.js';
import type { ManagedObject, State } from '../objects/model.js';
import { grantsMissingFrom } from '../sql/grants.js';
import { grantee, ident } from '../sql/quote.js';
import { createSchema } from '../sql/schemas.js';
import { cargoOf, leavesOf, noteCargo, rebuiltBy, restoreCargo } from './carry.js';
import { changesBetween, takesOverGrants, type Change, type Obstacle } from './changes.js';
import type { Hazard } from './hazard.js';
import { hazardsOf } from './hazards.js';
import { inDependencyOrder, inDropOrder } from './order.js';
import { notePrivileges, restorePrivileges, settleGrants, type Replacement } from './privileges.js';
import { freshGrants } from './state.js';
import { alterInPlace, attach, extrasOf, regrant } from './statements.js';

/** Statements that belong together, and the object that they are about. */
export interface Step {
  readonly key?: string;
  readonly statements: readonly string[];
}

export interface Plan {
  readonly changes: readonly Change[];
  /** Notes privileges and drops what is in the way. */
  readonly takeDown: readonly Step[];
  readonly build: readonly Step[];
  readonly hazards: readonly Hazard[];
  /** If there are any, the plan cannot be carried out. */
  readonly obstacles: readonly Obstacle[];
  /** The schemas that it creates. */
  readonly schemas: readonly string[];
}

export interface PlanOptions {
  /** Objects to write out even if they have not changed. */
  readonly restate?: ReadonlySet<string>;
  /** Objects to drop and rebuild even if they have not changed. */
  readonly rebuild?: ReadonlySet<string>;
  /** Whether to keep PostgreSQL from validating any body. */
  readonly unchecked?: boolean;
  /** The keys of the schemas that earlier plans have created. */
  readonly ownSchemas?: ReadonlySet<string>;
}

export const stepsOf = ({ takeDown, build }: Plan): Step[] => [...takeDown, ...build];

/** The keys of the objects that it changes or drops. */
export const touchedBy = ({ changes }: Plan): string[] => changes.flatMap(({ before }) => before?.key ?? []);

/** The old object whose owner and grants a change carries over. */
function predecessorOf(change: Change): ManagedObject | undefined {
  const old =
    change.action === 'rebuild' ? change.before : change.action === 'create' ? change.formerSelf : undefined;
  return old && kindOf(old.actual).ddl.privileged(old.actual) && old;
}

const settlesGrants = (change: Change & { after: ManagedObject }): boolean =>
  takesOverGrants(change.before ?? predecessorOf(change), change.after);

function buildStep(change: Change & { after: ManagedObject }, to: State): Step {
  const { action, before, after } = change;
  const isFresh = !before || action === 'rebuild';
  const definition = isFresh
    ? [after.isCarried ? restoreCargo(cargoOf(after)) : create(after.source)]
    : action === 'alter'
      ? alterInPlace(before.actual, after.source, after.actual)
      : [];
  const grants =
    predecessorOf(change) || settlesGrants(change)
      ? []
      : regrant(isFresh ? freshGrants(after.actual, to) : before.actual.grants, after.actual);
  return {
    key: after.key,
    statements: [
      ...definition,
      ...attach(isFresh ? undefined : before.actual, after.actual, action === 'alter'),
      ...grants,
    ],
  };
}

function keepingsOf(changes: readonly Change[]): Keeping[] {
  const successions = changes.flatMap(({ action, before, after }) =>
    (action === 'alter' || action === 'rebuild') && isSameKind(before.actual, after.actual)
      ? { before: before.actual, after: after.actual }
      : [],
  );
  return ALL_KINDS.flatMap((kind) => {
    const own = successions.filter(({ before }) => kindOf(before) === kind);
    return (own.length > 0 ? kind.ddl.keep?.(own) : undefined) ?? [];
  });
}

/** A grant on an object is of no use to a role that cannot reach its schema. Hand-written schemas are left alone. */
function schemaUsage(changes: readonly Change[], schemas: ReadonlySet<string>): string[] {
  const statements = changes.flatMap(({ before, after }) => {
    const [schema = ''] = after?.actual.name ?? [];
    const added =
      after && after.source !== after.actual && schemas.has(schemaKey(schema))
        ? grantsMissingFrom(before?.actual.grants ?? [], after.source.grants ?? [])
        : [];
    return added.map(({ role }) => `grant usage on schema ${ident(schema)} to ${grantee(role)}`);
  });
  return [...new Set(statements)].sort();
}

/** The steps from one state of our objects to another. It is pure, and swapping the states gives the undo. */
export function plan(
  from: State,
  to: State,
  { restate = new Set(), rebuild = new Set(), unchecked = false, ownSchemas = new Set() }: PlanOptions = {},
): Plan {
  const { changes, obstacles } = changesBetween(from, to, { restate, rebuild });
  const dropSteps = (keep: (change: Change) => boolean): Step[] => [
    {
      statements: inDropOrder(changes.filter(keep).flatMap(({ before }) => before ?? [])).map(({ actual }) =>
        drop(actual),
      ),
    },
  ];

  const building = new Map(
    changes.flatMap((change) => (change.after ? [[change.after, change] as const] : [])),
  );
  const { ordered, isValidatable } = inDependencyOrder([...building.keys()], true);
  const inOrder = ordered.flatMap((item) => building.get(item) ?? []);
  const fresh = inOrder
    .filter(({ action }) => action === 'create' || action === 'rebuild')
    .map(({ after }) => after);
  const written = inOrder.filter(({ action, after }) => action !== 'attach' && bodyOf(after.actual));
  const skipsValidation = written.some(
    ({ after }) => unchecked || !isValidatable || after.isUnchecked === true,
  );

  const inherited = inOrder.flatMap((change) => {
    const old = predecessorOf(change);
    return old ? [{ old, item: change.after, isSettled: settlesGrants(change) }] : [];
  });
  const replacements = inherited.flatMap(({ old, item }): Replacement[] => {
    const [was, now] = [old, item].map(({ actual }) => kindOf(actual).ddl.privileged(actual));
    return was && now ? [[was, now]] : [];
  });
  const only = (isNeeded: boolean, statement: () => string): Step[] =>
    isNeeded ? [{ statements: [statement()] }] : [];
  const schemas = new Set(
    fresh.map(({ actual }) => actual.name[0]).filter((schema) => !from.schemas.has(schema)),
  );

  const rebuilt = rebuiltBy(changes);
  const leaves = leavesOf(rebuilt);
  const keepings = keepingsOf(inOrder);

  const takeDown = [
    ...only(replacements.length > 0, () => notePrivileges(replacements)),
    { statements: keepings.map(({ note }) => note) },
    { statements: [...leaves, ...rebuilt.filter(({ isCarried }) => isCarried).map(cargoOf)].map(noteCargo) },
    { statements: leaves.map((leaf) => leaf.drop) },
    ...dropSteps((change) => change.action === 'rebuild' || (change.action === 'drop' && change.isEarly)),
  ];
  const build = [
    {
      statements: [
        ...[...schemas].sort().map(createSchema),
        ...schemaUsage(inOrder, new Set([...[...schemas].map(schemaKey), ...ownSchemas])),
      ],
    },
    ...only(skipsValidation, () => 'set check_function_bodies = off'),
    ...inOrder.map((change) => buildStep(change, to)),
    ...fresh.map(({ key, actual }) => ({
      key,
      statements: extrasOf(actual),
    })),
    { statements: [...leaves.map(restoreCargo), ...keepings.map(({ restore }) => restore)] },
    ...only(skipsValidation, () => 'reset check_function_bodies'),
    ...only(replacements.length > 0, () => restorePrivileges(replacements)),
    ...inherited.map(({ old, item, isSettled }) => ({
      key: item.key,
      statements: isSettled ? [] : regrant(old.actual.grants, item.actual),
    })),
    { statements: settleGrants(inOrder.filter(settlesGrants).map(({ after }) => after.actual)) },
    ...fresh.map(({ key, actual }) => ({ key, statements: kindOf(actual).ddl.finish?.(actual) ?? [] })),
    ...dropSteps((change) => change.action === 'drop' && !change.isEarly),
  ];
  const isFilled = ({ statements }: Step): boolean => statements.length > 0;
  const reported = [...inOrder, ...changes.filter(({ action }) => action === 'drop')];
  return {
    changes: reported,
    takeDown: takeDown.filter(isFilled),
    build: build.filter(isFilled),
    hazards: hazardsOf(reported, from, to),
    obstacles,
    schemas: [...schemas].sort(),
  };
}

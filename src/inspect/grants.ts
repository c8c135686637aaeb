import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { kindOf } from '../objects/index.js';
import { initialGrants } from '../objects/shared/grants.js';
import { grantsMissingFrom, type Grant } from '../sql/grants.js';

/** Which of an object's grants `drift` compares. */

/** What its owner's default privileges give an object like this one. */
function defaultsOf({ definition }: CatalogObject, owner: string, { allDefaultGrants }: Catalog): Grant[] {
  const privileged = kindOf(definition).ddl.privileged(definition);
  const defaultGrants = allDefaultGrants.filter((each) => each.owner === owner);
  return privileged ? initialGrants(privileged.class, definition.name[0], { defaultGrants }) : [];
}

const either = (a: readonly Grant[], b: readonly Grant[]): Grant[] => [
  ...grantsMissingFrom(a, b),
  ...grantsMissingFrom(b, a),
];

export interface Side {
  readonly object: CatalogObject;
  readonly catalog: Catalog;
}

export interface ComparedGrants {
  readonly expected: Grant[];
  readonly live: Grant[];
  /** What only the database's default privileges account for, of which the migrations know nothing. */
  readonly unexplained: Grant[];
}

/**
 * An owner's rights go without saying. Unless the object declares its grants, so do those
 * on which the default privileges of the two databases disagree.
 */
export function comparedGrants(shadow: Side, live: Side, isDeclared: boolean): ComparedGrants {
  const owners = [shadow.object.owner, live.object.owner];
  const theirs = defaultsOf(live.object, live.object.owner, live.catalog);
  const excused = isDeclared
    ? []
    : either(defaultsOf(shadow.object, shadow.object.owner, shadow.catalog), theirs);
  const own = ({ object }: Side): Grant[] =>
    object.definition.grants?.filter(({ role }) => !owners.includes(role)) ?? [];
  const extra = grantsMissingFrom(
    [...own(shadow), ...defaultsOf(live.object, live.object.owner, shadow.catalog)],
    own(live),
  );
  return {
    expected: grantsMissingFrom(excused, own(shadow)),
    live: grantsMissingFrom(excused, own(live)),
    unexplained: grantsMissingFrom(grantsMissingFrom(excused, extra), extra),
  };
}

import { changeGrants, grantsMissingFrom } from '../sql/grants.js';
import { changeComments, create } from '../sql/ddl/objects.js';
import { setTriggerState } from '../objects/trigger/ddl.js';
import { addLabels, appendColumns } from '../objects/enum/ddl.js';
import { changeDefaults } from '../objects/view/ddl.js';
import type { Definition, Grant } from '../objects/model.js';
import type { ManagedObject } from './state.js';

/** The statements for one object. */

export function alterInPlace(before: Definition, source: Definition): string[] {
  if (source.kind === 'enum') return addLabels(source, before.kind === 'enum' ? before.labels : []);
  if (source.kind === 'rowType')
    return appendColumns(source, before.kind === 'rowType' ? before.columns.length : 0);
  // A constraint trigger cannot be replaced, and is only here because it is restated as it is.
  return source.kind === 'trigger' && source.constraint ? [] : [create(source, true)];
}

/** Brings what is attached to an object up to date. `before` is absent if the object is new, or has just been rebuilt. */
export function attach(
  before: Definition | undefined,
  { actual }: ManagedObject,
  wasReplaced: boolean,
): string[] {
  const comments = changeComments(before, actual);
  if (actual.kind === 'trigger') {
    // OR REPLACE enables a trigger.
    const state = before?.kind === 'trigger' && !wasReplaced ? before.state : undefined;
    return state === actual.state ? comments : [setTriggerState(actual), ...comments];
  }
  if (actual.kind !== 'view') return comments;
  return [
    ...changeDefaults(actual.name, before?.kind === 'view' ? before.defaults : [], actual.defaults),
    ...comments,
  ];
}

/** A grant on a column that has gone went with it. */
export function regrant(before: readonly Grant[] | undefined, { actual }: ManagedObject): string[] {
  if (!before || !actual.grants) return [];
  const survives = ({ column }: Grant): boolean =>
    column === undefined || ('columns' in actual && actual.columns.some(({ name }) => name === column));
  return changeGrants(actual, before.filter(survives), actual.grants);
}

export function lostGrants(before: Definition, after: Definition): Grant[] {
  const isOpenToAll = ({ privilege }: Grant): boolean =>
    after.grants?.some((grant) => grant.role === 'public' && grant.privilege === privilege) === true;
  return grantsMissingFrom(after.grants ?? [], before.grants ?? []).filter(
    (grant) => grant.column === undefined && !isOpenToAll(grant),
  );
}

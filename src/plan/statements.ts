import { kindOf } from '../objects/index.js';
import type { Definition } from '../objects/model.js';
import { changedColumns, type ByColumn } from '../objects/shared/definition.js';
import { changeGrants, grantsMissingFrom, type Grant } from '../sql/grants.js';
import { ident, literal, qualified } from '../sql/quote.js';

/** The statements for one object of any kind. */

const commentText = (text: string | undefined): string => (text === undefined ? 'null' : literal(text));

function columnComments(definition: Definition | undefined): ByColumn | undefined {
  return definition && 'columnComments' in definition ? definition.columnComments : undefined;
}

function changeComments(before: Definition | undefined, after: Definition): string[] {
  const own =
    before?.comment === after.comment
      ? []
      : [`comment on ${kindOf(after).ddl.reference(after)} is ${commentText(after.comment)}`];
  const columns = changedColumns(columnComments(before), columnComments(after)).map(
    ([column, text]) => `comment on column ${qualified(after.name)}.${ident(column)} is ${commentText(text)}`,
  );
  return [...own, ...columns];
}

export const alterInPlace = (before: Definition, source: Definition, after?: Definition): string[] =>
  kindOf(source).ddl.alter(before, source, after);

/** Brings what is attached to an object up to date. `before` is absent if the object is new, or has just been rebuilt. */
export function attach(before: Definition | undefined, after: Definition, wasAltered = false): string[] {
  return [...kindOf(after).ddl.attach(before, after, wasAltered), ...changeComments(before, after)];
}

/** Statements that put back what was on an object, and can run only once everything else is there. */
export const extrasOf = (definition: Definition): readonly string[] =>
  'extras' in definition ? (definition.extras ?? []) : [];

/** A grant on a column that has gone went with it. */
export function regrant(before: readonly Grant[] | undefined, actual: Definition): string[] {
  const target = kindOf(actual).ddl.privileged(actual)?.target;
  if (!before || !actual.grants || !target) return [];
  const survives = ({ column }: Grant): boolean =>
    column === undefined || ('columns' in actual && actual.columns.some(({ name }) => name === column));
  return changeGrants(target, before.filter(survives), actual.grants);
}

export function lostGrants(before: Definition, after: Definition): Grant[] {
  const isOpenToAll = ({ privilege }: Grant): boolean =>
    after.grants?.some((grant) => grant.role === 'public' && grant.privilege === privilege) === true;
  return grantsMissingFrom(after.grants ?? [], before.grants ?? []).filter(
    (grant) => grant.column === undefined && !isOpenToAll(grant),
  );
}

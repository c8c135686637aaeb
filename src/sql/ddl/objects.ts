import { isRoutine, type ByColumn, type Definition } from '../../objects/model.js';
import { dollarQuoted, ident, literal, qualified } from '../quote.js';
import { createRoutine, signature } from '../../objects/routine/ddl.js';
import { createTrigger } from '../../objects/trigger/ddl.js';
import { createEnum, createRowType } from '../../objects/enum/ddl.js';
import { changedColumns, createView } from '../../objects/view/ddl.js';

/** Statements that every kind of object has. None ends in a semicolon. */

/** The object as DROP and COMMENT name it. */
export function reference(definition: Definition): string {
  if (isRoutine(definition)) return `${definition.kind} ${signature(definition)}`;
  if (definition.kind === 'trigger')
    return `trigger ${ident(definition.name[1])} on ${qualified(definition.on)}`;
  return `${definition.kind === 'view' ? 'view' : 'type'} ${qualified(definition.name)}`;
}

export function create(definition: Definition, replace = false): string {
  switch (definition.kind) {
    case 'enum':
      return createEnum(definition);
    case 'rowType':
      return createRowType(definition);
    case 'view':
      return createView(definition, replace);
    case 'trigger':
      return createTrigger(definition, replace);
    default:
      return createRoutine(definition, replace);
  }
}

export const drop = (definition: Definition): string => `drop ${reference(definition)}`;

/** IF NOT EXISTS would still need the right to create one, where an administrator has made it already. */
export function createSchema(schema: string): string {
  return `do ${dollarQuoted(` begin if to_regnamespace(${literal(ident(schema))}) is null then create schema ${ident(schema)}; end if; end `)}`;
}

const commentText = (text: string | undefined): string => (text === undefined ? 'null' : literal(text));

function columnComments(definition: Definition | undefined): ByColumn | undefined {
  return definition && 'columnComments' in definition ? definition.columnComments : undefined;
}

export function changeComments(before: Definition | undefined, after: Definition): string[] {
  const own =
    before?.comment === after.comment
      ? []
      : [`comment on ${reference(after)} is ${commentText(after.comment)}`];
  const columns = changedColumns(columnComments(before), columnComments(after)).map(
    ([column, text]) => `comment on column ${qualified(after.name)}.${ident(column)} is ${commentText(text)}`,
  );
  return [...own, ...columns];
}

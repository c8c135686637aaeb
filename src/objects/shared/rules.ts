import { isSql, isType, type Type } from '../../dsl/model.js';
import {
  all,
  boolean,
  either,
  isRecord,
  isText,
  listOf,
  must,
  object,
  oneOf,
  recordOf,
  text,
  type Mistake,
  type Rule,
} from '../../dsl/rules.js';
import { MAX_NAME_BYTES, splitName } from '../../sql/names.js';
import { isDeclaration, type Declaration } from '../model.js';

/** Checks on the options that several kinds of declaration share. */

export const fitsName = (part: string): boolean => Buffer.byteLength(part) <= MAX_NAME_BYTES;

export const isString = (value: unknown): boolean => typeof value === 'string';

export const identifier = must(
  `a name of 1 to ${MAX_NAME_BYTES} bytes`,
  (value) => isText(value) && value !== '' && fitsName(value),
);

export const qualifiedName = must(
  `a name, or schema.name, with at most ${MAX_NAME_BYTES} bytes in each`,
  (value) => {
    const parts = isText(value) ? splitName(value) : undefined;
    return parts !== undefined && parts.length <= 2 && parts.every(fitsName);
  },
  `Put double quotes round a part that holds a dot: 'schema."a.b"'.`,
);

export function nameOr(...kinds: Declaration['kind'][]): Rule {
  const declaration = must(
    `a name, or a ${kinds.join(' or ')} declaration`,
    (value) => isDeclaration(value) && kinds.includes(value.kind),
  );
  return either(isString, qualifiedName, declaration);
}

export const distinct = must(
  'a list without repeats',
  (value) => new Set(value as unknown[]).size === (value as unknown[]).length,
);

export const notEmpty = must('a list of at least one', (value) => Object.keys(value as object).length > 0);

/** JavaScript moves such keys to the front of an object, and the order of columns matters. */
export const columnName = all(
  identifier,
  must('a name that is not a whole number', (value) => !/^(?:0|[1-9]\d*)$/.test(value as string)),
);

type Position = 'column' | 'argument' | 'result' | 'output';

const PLACES: Partial<Record<Type['node']['kind'], { allowed: Position[]; only: string }>> = {
  table: {
    allowed: ['argument', 'result'],
    only: 'an argument or a result; elsewhere use t.row(...).array()',
  },
  setOf: { allowed: ['result'], only: "a function's result" },
  inferred: { allowed: ['result'], only: "a function's result" },
  trigger: { allowed: ['result'], only: "a function's result" },
  cursor: { allowed: ['output'], only: "a procedure's output" },
};

const arrayOptions = object({ dimensions: oneOf('any') }, ['dimensions']);

function insideType({ node }: Type, path: readonly string[]): Mistake[] {
  switch (node.kind) {
    case 'scalar': {
      const isWhole = node.modifiers.every((n, i) => Number.isInteger(n) && (i > 0 || n > 0));
      const isComplete = node.name !== 'bpchar' || node.modifiers.length > 0;
      return must('a type whose length or precision is a whole number above 0', () => isWhole && isComplete)(
        node,
        path,
      );
    }
    case 'named':
      return nameOr('enumType', 'domain')(node.type, path);
    case 'array':
    case 'setOf':
      return [
        ...(node.options === undefined ? [] : arrayOptions(node.options, path)),
        ...typeIn('column')(node.of, path),
      ];
    case 'inferred':
      return columnTypes(node.overrides, path);
    case 'trigger':
      return [];
    default: {
      const source = either(
        isRecord,
        all(columnTypes, notEmpty),
        nameOr('rowType', 'view', 'writableView', 'materializedView'),
      );
      const isNamed = must(
        'a named row, since it has overrides',
        () => !isRecord(node.of),
        'Change the columns themselves.',
      );
      return [
        ...source(node.of, path),
        ...(node.overrides === undefined ? [] : all(isNamed, columnTypes)(node.overrides, path)),
      ];
    }
  }
}

export function typeIn(position: Position): Rule {
  return (value, path) => {
    if (!isType(value)) {
      const remedy =
        typeof value === 'function'
          ? 'Call it, as in t.int4().'
          : 'Wrap a declaration in t.row(), t.table() or t.named().';
      return must('a type, such as t.int4()', () => false, remedy)(value, path);
    }
    const place = PLACES[value.node.kind];
    const misplaced = (what: string, only: string): Mistake[] => [
      { path, message: `${what} cannot stand in "${path.join('.')}"`, remedy: `It can only be ${only}.` },
    ];
    if (place && !place.allowed.includes(position)) return misplaced(`t.${value.node.kind}()`, place.only);
    if (position !== 'argument' && value.defaultTo) return misplaced('.default()', 'on an argument');
    if (position !== 'argument' && value.isVariadic) return misplaced('.variadic()', 'on the last argument');
    return insideType(value, path);
  };
}

export const columnTypes = recordOf(typeIn('column'), columnName);

const OUR_TAG = `Write one, with the tag from 'pg-routines': Kysely's own sql will not do.`;

export const fragment = must('a sql`...` template', isSql, OUR_TAG);

export const bodyTemplate = must('a sql`...` or plpgsql`...` template', isSql, OUR_TAG);

export const bodyOrBuilder = either(
  (value) => typeof value === 'function',
  () => [],
  bodyTemplate,
);

export const roles = all(listOf(identifier), distinct);

export const security = oneOf('definer', 'invoker');

const sqlState = must(
  `a SQLSTATE of five digits or capitals, such as 'BL001'`,
  (value) => typeof value === 'string' && /^(?!00)[0-9A-Z]{5}$/.test(value),
);

const settingValue = either(
  (value) => value === null || typeof value === 'number' || typeof value === 'boolean',
  () => [],
  text,
);

export const BODY = {
  security,
  settings: recordOf(
    settingValue,
    must('the name of a setting', (value) => /^[a-z_][\w$]*(?:\.[a-z_][\w$]*)*$/i.test(value as string)),
  ),
  errors: all(recordOf(sqlState, identifier), (value, path) =>
    distinct(Object.values(value as object), path),
  ),
  check: boolean,
};

import { Buffer } from 'node:buffer';
import { suggest } from '../diagnostics/words.js';
import {
  isDeclaration,
  isSql,
  isType,
  type Declaration,
  type RowTypeDeclaration,
  type Type,
} from '../dsl/model.js';
import { TRIGGER_EVENTS } from '../objects/model.js';
import { MAX_NAME_BYTES, splitName } from '../sql/names.js';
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
  positive,
  recordOf,
  text,
  type Mistake,
  type Rule,
} from '../dsl/rules.js';

const fits = (part: string): boolean => Buffer.byteLength(part) <= MAX_NAME_BYTES;
const isString = (value: unknown): boolean => typeof value === 'string';

const identifier = must(
  `a name of 1 to ${MAX_NAME_BYTES} bytes`,
  (value) => isText(value) && value !== '' && fits(value),
);

const qualifiedName = must(
  `a name, or schema.name, with at most ${MAX_NAME_BYTES} bytes in each`,
  (value) => {
    const parts = isText(value) ? splitName(value) : undefined;
    return parts !== undefined && parts.length <= 2 && parts.every(fits);
  },
  `Put double quotes round a part that holds a dot: 'schema."a.b"'.`,
);

function nameOr(...kinds: Declaration['kind'][]): Rule {
  const declaration = must(
    `a name, or a ${kinds.join(' or ')} declaration`,
    (value) => isDeclaration(value) && kinds.includes(value.kind),
  );
  return either(isString, qualifiedName, declaration);
}

const distinct = must(
  'a list without repeats',
  (value) => new Set(value as unknown[]).size === (value as unknown[]).length,
);
const notEmpty = must('a list of at least one', (value) => Object.keys(value as object).length > 0);

/** JavaScript moves such keys to the front of an object, and the order of columns matters. */
const columnName = all(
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
      return nameOr('enumType')(node.type, path);
    case 'array':
    case 'setOf':
      return type('column')(node.of, path);
    case 'inferred':
      return columns(node.overrides, path);
    case 'trigger':
      return [];
    default:
      return either(
        isRecord,
        all(columns, notEmpty),
        nameOr('rowType', 'view', 'writableView'),
      )(node.of, path);
  }
}

function type(position: Position): Rule {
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

const columns = recordOf(type('column'), columnName);

const OUR_TAG = `Write one, with the tag from 'pg-routines': Kysely's own sql will not do.`;
const fragment = must('a sql`...` template', isSql, OUR_TAG);
const body = must('a sql`...` or plpgsql`...` template', isSql, OUR_TAG);
const bodyOrBuilder = either(
  (value) => typeof value === 'function',
  () => [],
  body,
);
const roles = all(listOf(identifier), distinct);
const security = oneOf('definer', 'invoker');

const sqlState = must(
  `a SQLSTATE of five digits or capitals, such as 'BL001'`,
  (value) => typeof value === 'string' && /^(?!00)[0-9A-Z]{5}$/.test(value),
);
const settingValue = either(
  (value) => value === null || typeof value === 'number' || typeof value === 'boolean',
  () => [],
  text,
);

const BODY = {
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

const ROUTINE = {
  ...BODY,
  args: recordOf(type('argument'), columnName),
  body: bodyOrBuilder,
  grants: roles,
  renamedFrom: either(Array.isArray, listOf(qualifiedName), qualifiedName),
};

const VIEW = {
  securityInvoker: boolean,
  securityBarrier: boolean,
  grants: either(isRecord, object({ select: roles, insert: roles, update: roles, delete: roles }), roles),
  columns,
};

const TABLE = {
  table: qualifiedName,
  pick: listOf(identifier),
  omit: listOf(identifier),
  rename: recordOf(identifier),
};
const PART = { ...TABLE, optional: boolean, on: all(recordOf(identifier), notEmpty) };

const OPTIONS: Record<Exclude<Declaration['kind'], 'enumType' | 'rowType'>, Rule> = {
  fn: object(
    {
      ...ROUTINE,
      returns: type('result'),
      volatility: oneOf('immutable', 'stable', 'volatile'),
      strict: boolean,
      parallel: oneOf('safe', 'restricted', 'unsafe'),
      cost: positive,
      rows: positive,
      leakproof: boolean,
    },
    ['body'],
  ),
  procedure: object({ ...ROUTINE, out: recordOf(type('output'), columnName), commits: boolean }, ['body']),
  view: object(
    {
      ...VIEW,
      ...BODY,
      query: bodyOrBuilder,
      insteadOf: object({ insert: body, update: body, delete: body }),
      checkOption: oneOf('local', 'cascaded'),
    },
    ['query'],
  ),
  writableView: object(
    {
      ...VIEW,
      base: either(isRecord, object(TABLE, ['table']), qualifiedName),
      parts: listOf(either(isRecord, object(PART, ['table']), qualifiedName)),
      where: fragment,
      security,
    },
    ['base'],
  ),
  trigger: all(
    object(
      {
        ...BODY,
        on: nameOr('view', 'writableView'),
        timing: oneOf('before', 'after', 'instead of'),
        events: all(listOf(oneOf(...TRIGGER_EVENTS)), notEmpty, distinct),
        forEach: oneOf('row', 'statement'),
        updateOf: listOf(identifier),
        when: fragment,
        body,
        function: nameOr('fn'),
        args: listOf(text),
        constraint: oneOf('not deferrable', 'initially immediate', 'initially deferred'),
        referencing: object({ new: identifier, old: identifier }),
      },
      ['on', 'timing', 'events'],
    ),
    triggerCombinations,
  ),
};

function triggerCombinations(value: unknown): Mistake[] {
  const options = value as Record<string, unknown>;
  const mistakes: Mistake[] = [];
  if ((options.body === undefined) === (options.function === undefined)) {
    mistakes.push({
      path: ['function'],
      message: 'a trigger needs either "body" or "function"',
      remedy: 'Give it exactly one of them.',
    });
  } else if (options.function !== undefined) {
    for (const key of Object.keys(BODY).filter((name) => options[name] !== undefined)) {
      mistakes.push({
        path: [key],
        message: `"${key}" has no effect on a shared function`,
        remedy: "Move it to the function's declaration.",
      });
    }
  }
  if (options.updateOf !== undefined && !(options.events as string[]).includes('update')) {
    mistakes.push({
      path: ['updateOf'],
      message: '"updateOf" needs the update event',
      remedy: `Add 'update' to "events".`,
    });
  }
  return mistakes;
}

function rowTypeMistakes(declaration: RowTypeDeclaration): Mistake[] {
  const found = columns(declaration.columns, ['columns']);
  if (found.length > 0) return found;
  const names = Object.keys(declaration.columns);
  const column: Rule = (value, path) =>
    must(
      'one of the columns',
      () => names.includes(value as string),
      suggest(String(value), names),
    )(value, path);
  const notNull = must(
    'a column that is not nullable',
    (value) => declaration.columns[value as string]?.isNullable === false,
  );
  const key = all(listOf(column), notEmpty);
  const isSeveral = (value: unknown): boolean => Array.isArray(value) && !isString(value[0]);
  return object({ primaryKey: all(key, listOf(notNull)), unique: either(isSeveral, listOf(key), key) })(
    declaration.options,
    [],
  );
}

const label = must(`a string of at most ${MAX_NAME_BYTES} bytes`, (value) => isText(value) && fits(value));

export function validate(declaration: Declaration): Mistake[] {
  const named = qualifiedName(declaration.name, ['name']);
  switch (declaration.kind) {
    case 'enumType':
      return [...named, ...all(listOf(label), distinct)(declaration.labels, ['labels'])];
    case 'rowType':
      return [...named, ...rowTypeMistakes(declaration)];
    default:
      return [...named, ...OPTIONS[declaration.kind](declaration.options, [])];
  }
}

import { SCALAR_NAMES } from '../../runtime/shapes.js';
import type { Grant } from '../../sql/grants.js';
import { is, tokenize } from '../../sql/lexer.js';
import { showName, spellName, spellPart, type Name } from '../../sql/names.js';
import { isBuiltin, modifierNumbers, type TypeRef } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import { Code, stringLiteral, valueLiteral } from '../../support/literals.js';
import type { Catalog, DefaultGrants } from '../catalog.js';
import type { Definition } from '../model.js';
import { initialGrants } from './grants.js';

/** DSL source for what the catalog holds. */

/** A raw template holds anything but its own delimiters, a backslash before one, and what a line end would swallow. */
export function template(tag: string, text: string): Code {
  const escaped = text.replace(/\\*(?:`|\$\{|\r)|\\+$/g, (found) => `\${sql.raw(${stringLiteral(found)})}`);
  return new Code(`${tag}\`${escaped}\``);
}

export const call = (callee: string, ...args: unknown[]): string =>
  `${callee}(${args.map((each) => valueLiteral(each)).join(', ')})`;

export const isRow = ({ name }: TypeRef, catalog: Catalog): boolean => catalog.relations.has(showName(name));

/** `t.row()` or `t.table()` of a relation. */
export function rowCall(callee: string, name: Name, source: PullSource): string {
  const overrides = source.overridesOf(name);
  return call(callee, spellName(name), ...(overrides === undefined ? [] : [new Code(overrides)]));
}

function elementType(type: TypeRef, source: PullSource): string {
  const { name, modifier = '' } = type;
  const numbers = modifierNumbers(type);
  const takesModifier = isBuiltin(type, 'numeric', 'varchar', 'bpchar');
  if (
    isBuiltin(type, ...SCALAR_NAMES) &&
    (takesModifier || modifier === '') &&
    (name[1] !== 'bpchar' || numbers.length > 0)
  ) {
    return call(`t.${name[1] === 'bpchar' ? 'char' : name[1]}`, ...numbers);
  }
  if (isRow(type, source.catalog)) return rowCall('t.row', name, source);
  // Unqualified, the name of a type in `public` could be taken for a built-in one.
  return call('t.named', (isBuiltin(type) ? spellPart(name[1]) : name.map(spellPart).join('.')) + modifier);
}

/** Whether its values may be arrays in JavaScript, and so look like a further dimension. */
function looksNested(type: TypeRef, catalog: Catalog): boolean {
  const info = catalog.types.get(showName(type.name));
  if (info?.kind === 'domain') return info.base.array === true || looksNested(info.base, catalog);
  return isBuiltin({ name: type.name }, 'json', 'jsonb');
}

/** PostgreSQL promises nothing about an argument, a result or a composite's column: it may be null, and an array may have any dimensions. */
export function nullableType(type: TypeRef, source: PullSource, isFlat = false): string {
  const element = `${elementType({ ...type, array: false }, source)}.nullable()`;
  if (!type.array) return element;
  return `${element}.array(${isFlat || looksNested(type, source.catalog) ? '' : "{ dimensions: 'any' }"}).nullable()`;
}

export interface PullSource {
  readonly catalog: Catalog;
  /** Each view's query as the dump has it. */
  readonly queries: ReadonlyMap<string, string>;
  /** The keys of routines whose bodies do not pass the checks. */
  readonly unchecked: ReadonlySet<string>;
  /** The name of a constant that lets a relation's row hold whatever a value of its type can, if it needs one. */
  overridesOf(relation: Name): string | undefined;
}

/** Grants that are the default, or that the DSL cannot say, are left to the baseline. */
export function declarableGrants(
  definition: Definition,
  kind: DefaultGrants['class'],
  catalog: Catalog,
  privileges: readonly string[],
): readonly Grant[] | undefined {
  const { grants = [] } = definition;
  const isPlain = grants.every(
    ({ grantable, column, privilege }) =>
      !grantable && column === undefined && privileges.includes(privilege),
  );
  return isPlain && !equal(grants, initialGrants(kind, definition.name[0], catalog)) ? grants : undefined;
}

export const unless = <T>(value: T, usual: T): T | undefined => (value === usual ? undefined : value);

export const ifAny = <T extends object>(value: T): T | undefined =>
  Object.keys(value).length > 0 ? value : undefined;

/** A call of one of the DSL's declaring functions. */
export const declaring = (callee: string, name: string, options: object): string =>
  `${call(callee, name).slice(0, -1)}, ${valueLiteral(options, '', !Array.isArray(options))})`;

/** PostgreSQL prints a condition in brackets that nobody would write. */
export function withoutBrackets(condition: string): string {
  const tokens = tokenize(condition);
  let depth = 0;
  const closing = tokens.findIndex((token) => (depth += is(token, '(') ? 1 : is(token, ')') ? -1 : 0) === 0);
  return is(tokens[0], '(') && closing === tokens.length - 1 && !is(tokens[1], 'select', 'with')
    ? condition.slice(1, -1)
    : condition;
}

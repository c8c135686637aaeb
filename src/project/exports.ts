import { hasBrand } from '../dsl/site.js';
import { isDeclaration, type Declaration } from '../objects/model.js';
import { splitName } from '../sql/names.js';
import type { Exports } from './modules.js';

/** A declaration that a file exports, by itself or within arrays and objects. */
export interface Exported {
  readonly declaration: Declaration;
  /** What generated code calls it. */
  readonly name: string;
  /** The export that is, or holds, it. */
  readonly variable: string;
  readonly isMember: boolean;
}

const camel = (words: readonly string[]): string =>
  words
    .join('_')
    .replace(/[^\p{ID_Continue}$]+|_+/gu, '_')
    .replace(/^_|_$/g, '')
    .replace(/_(.)/gu, (_, next: string) => next.toUpperCase())
    .replace(/^(?=\d|$)/, '_');

const isCollection = (value: object): value is Iterable<unknown> & { values(): Iterable<unknown> } =>
  Array.isArray(value) || /^\[object (?:Set|Map)\]$/.test(Object.prototype.toString.call(value));

/** A member of an object is named for the keys that lead to it. One of an array has no key, and takes its SQL name. */
function* membersOf(
  value: unknown,
  keys: readonly string[] | undefined,
  seen: Set<unknown>,
): Generator<[Declaration, string]> {
  if (isDeclaration(value)) {
    const sqlName = typeof value.name === 'string' ? splitName(value.name)?.slice(-1) : undefined;
    yield [value, camel(keys ?? sqlName ?? [])];
  } else if (typeof value === 'object' && value !== null && !seen.has(value) && !ArrayBuffer.isView(value)) {
    // A type or a template refers to a declaration without exporting it.
    if (hasBrand(value, 'type') || hasBrand(value, 'sql')) return;
    seen.add(value);
    if (isCollection(value)) for (const item of value.values()) yield* membersOf(item, undefined, seen);
    else
      for (const [key, item] of Object.entries(value)) yield* membersOf(item, keys && [...keys, key], seen);
  }
}

export function exportedDeclarations(exports: Exports): Exported[] {
  const seen = new Set<unknown>();
  return Object.entries(exports).flatMap(([variable, value]): Exported[] =>
    isDeclaration(value)
      ? [{ declaration: value, name: variable, variable, isMember: false }]
      : Array.from(
          membersOf(value, variable === 'default' ? [] : [variable], seen),
          ([declaration, name]) => ({
            declaration,
            name,
            variable,
            isMember: true,
          }),
        ),
  );
}

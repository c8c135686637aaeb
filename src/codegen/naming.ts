import { isIdentifier } from '../support/identifiers.js';

/** TypeScript's names for things. */

const RESERVED: ReadonlySet<string> = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false finally for
  function if implements import in instanceof interface let new null package private protected public return static super switch this
  throw true try typeof undefined var void while with yield`.split(/\s+/),
);

/** The namespaces that generated modules import. */
const IMPORTED: ReadonlySet<string> = new Set(['runtime', 'shapes', 'types', 'json']);

export const isReserved = (name: string): boolean => RESERVED.has(name);

/** Whether a generated module can declare a constant of this name. */
export const isDeclarable = (name: string): boolean => !RESERVED.has(name) && !IMPORTED.has(name);

export function pascalCase(...words: string[]): string {
  const joined = words
    .flatMap((word) => word.split(/[^\p{ID_Continue}]+|_+/u))
    .map((part) => part.replace(/^./u, (first) => first.toUpperCase()))
    .join('');
  return isIdentifier(joined) ? joined : `_${joined}`;
}

export function lowerFirst(name: string): string {
  const lowered = name.replace(/^./u, (first) => first.toLowerCase());
  return RESERVED.has(lowered) ? `${lowered}_` : lowered;
}

/** Takes `base`, or `base` with a number, such that it is free with each of the suffixes. */
export function claimName(taken: Set<string>, base: string, suffixes: readonly string[] = ['']): string {
  let name = base;
  for (let n = 2; suffixes.some((suffix) => taken.has(name + suffix)); n++) name = `${base}${n}`;
  for (const suffix of suffixes) taken.add(name + suffix);
  return name;
}

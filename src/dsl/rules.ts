import { suggest } from '../diagnostics/words.js';

/** Checks on the shape of what users write, for those who get no type error: `generate` does not run `tsc`. */

export interface Mistake {
  readonly path: readonly string[];
  readonly message: string;
  readonly remedy: string;
}

export type Rule = (value: unknown, path: readonly string[]) => Mistake[];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    Object.getOwnPropertySymbols(value).length === 0
  );
}

const label = (path: readonly string[]): string =>
  path.length === 0 ? 'the options' : `"${path.join('.')}"`;

const UNDEFINED_HINT = 'If the value is imported, check that the two files do not import each other.';

export function must(expected: string, test: (value: unknown) => boolean, remedy?: string): Rule {
  return (value, path) => {
    if (test(value)) return [];
    if (value === undefined)
      return [
        { path, message: `${label(path)} is missing`, remedy: `Give it ${expected}. ${UNDEFINED_HINT}` },
      ];
    return [
      { path, message: `${label(path)} must be ${expected}`, remedy: remedy ?? `Give it ${expected}.` },
    ];
  };
}

/** PostgreSQL can hold neither a NUL nor half a surrogate pair. */
export const isText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0') && value.isWellFormed();

export const text: Rule = must('a string with no NUL or lone surrogate', isText);
export const filled: Rule = must('a string that is not empty', (value) => isText(value) && value !== '');
export const boolean: Rule = must('true or false', (value) => typeof value === 'boolean');
export const positive: Rule = must(
  'a number above 0',
  (value) => typeof value === 'number' && value > 0 && value < Infinity,
);

export function oneOf(...choices: string[]): Rule {
  const expected = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`;
  return (value, path) =>
    must(expected, () => choices.includes(value as string), suggest(String(value), choices))(value, path);
}

export function listOf(item: Rule): Rule {
  return (value, path) =>
    Array.isArray(value)
      ? Array.from(value).flatMap((each, i) => item(each, [...path, String(i)]))
      : must('an array', () => false)(value, path);
}

export function recordOf(item: Rule, key: Rule = text): Rule {
  return (value, path) =>
    isRecord(value)
      ? Object.entries(value).flatMap(([name, each]) => [
          ...key(name, [...path, name]),
          ...item(each, [...path, name]),
        ])
      : must('an object', () => false)(value, path);
}

/** Keys are optional unless listed in `required`. */
export function object(rules: Readonly<Record<string, Rule>>, required: readonly string[] = []): Rule {
  const known = Object.keys(rules);
  return (value, path) => {
    if (!isRecord(value)) return must('an object', () => false)(value, path);
    const unknown = Object.keys(value).filter((key) => !known.includes(key));
    // A misspelt key is one mistake, not also a missing one.
    const isMisspelt = (key: string): boolean => unknown.some((other) => suggest(other, [key]));
    return [
      ...unknown.map((key) => ({
        path: [...path, key],
        message: `unknown option ${label([...path, key])}`,
        remedy: suggest(key, known) ?? `The options are: ${known.join(', ')}.`,
      })),
      ...Object.entries(rules).flatMap(([key, rule]) =>
        value[key] !== undefined || (required.includes(key) && !isMisspelt(key))
          ? rule(value[key], [...path, key])
          : [],
      ),
    ];
  };
}

export function either(test: (value: unknown) => boolean, then: Rule, otherwise: Rule): Rule {
  return (value, path) => (test(value) ? then : otherwise)(value, path);
}

/** Runs each rule only once those before it have passed. */
export function all(...rules: Rule[]): Rule {
  return (value, path) =>
    rules.reduce<Mistake[]>((found, rule) => (found.length > 0 ? found : rule(value, path)), []);
}

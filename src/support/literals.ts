import { isIdentifier } from './identifiers.js';

/** Users' text as TypeScript source. Everything that is written from a name, a label or a comment goes through here. */

const WIDTH = 110;

export function stringLiteral(text: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|['\u2028\u2029]/g, (found) => {
      if (found.startsWith('\\')) return found === '\\"' ? '"' : found;
      return found === "'" ? "\\'" : `\\u${found.charCodeAt(0).toString(16)}`;
    });
  return `'${escaped}'`;
}

/** A property's name in a type. */
export const propertyName = (name: string): string => (isIdentifier(name) ? name : stringLiteral(name));

/** In an object literal, a plain `__proto__` would set the prototype. */
const objectKey = (name: string): string => (name === '__proto__' ? `['__proto__']` : propertyName(name));

export const commentText = (text: string): string => text.replaceAll('*/', '*\\/');

/** Source that stands in a value as it is. */
export class Code {
  constructor(readonly text: string) {}
}

function parts(
  value: object,
  write: (item: unknown) => string,
): { open: string; items: string[]; close: string } {
  if (Array.isArray(value)) return { open: '[', items: value.map(write), close: ']' };
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return { open: '{', items: entries.map(([key, item]) => `${objectKey(key)}: ${write(item)}`), close: '}' };
}

function inline(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' ? stringLiteral(value) : String(value);
  const { open, items, close } = parts(value, inline);
  return open === '{' && items.length > 0 ? `{ ${items.join(', ')} }` : `${open}${items.join(', ')}${close}`;
}

/** Plain data as source: on one line where it fits, but with each object of a list on its own. */
export function valueLiteral(value: unknown, indent = '', isStacked = false): string {
  const line = inline(value);
  if (typeof value !== 'object' || value === null || value instanceof Code) return line;
  const listsObjects = (each: unknown): boolean =>
    Array.isArray(each) &&
    each.length > 1 &&
    each.some((item) => typeof item === 'object' && !Array.isArray(item));
  const mustStack = isStacked || listsObjects(value) || Object.values(value).some(listsObjects);
  if (line.length <= 2 || (!mustStack && indent.length + line.length <= WIDTH - 12 && !line.includes('\n')))
    return line;
  const { open, items, close } = parts(value, (item) => valueLiteral(item, `${indent}  `));
  return `${open}\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}${close}`;
}

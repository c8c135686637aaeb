import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';

/** A schema and a name, unquoted. */
export type Name = readonly [schema: string, name: string];

export const MAX_NAME_BYTES = 63;

const PART = /"((?:[^"]|"")+)"(?=\.|$)|([^.]+)/y;

/** Splits a name as a user spells it. Only a part that holds a dot, or is itself wrapped in quotes, needs quoting. */
export function splitName(text: string): string[] | undefined {
  const parts: string[] = [];
  for (PART.lastIndex = 0; PART.lastIndex <= text.length; PART.lastIndex++) {
    const match = PART.exec(text);
    if (!match) return undefined;
    parts.push(match[1]?.replaceAll('""', '"') ?? match[2] ?? '');
  }
  return parts;
}

/** For a name that has been validated. */
export function parseName(text: string, defaultSchema = 'public'): Name {
  const [first = '', second] = splitName(text) ?? [];
  return second === undefined ? [defaultSchema, first] : [first, second];
}

export function spellPart(part: string): string {
  return part.includes('.') || part.startsWith('"') ? `"${part.replaceAll('"', '""')}"` : part;
}

/** The inverse of `parseName`. */
export function spellName([schema, name]: Name): string {
  return schema === 'public' ? spellPart(name) : `${spellPart(schema)}.${spellPart(name)}`;
}

/** One line, for keys and messages. It depends on no list of keywords, since migration files store it. */
export function showPart(part: string): string {
  return /^[a-z_][a-z0-9_]*$/.test(part) ? part : JSON.stringify(part);
}

export function showName([schema, name]: Name): string {
  return `${showPart(schema)}.${showPart(name)}`;
}

export const sameName = (a: Name, b: Name): boolean => a[0] === b[0] && a[1] === b[1];

export function digest(text: string, length = 16): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** Joins words into a name. PostgreSQL would cut a long one short, and two might then be equal. */
export function derivedName(...words: string[]): string {
  const whole = words.join('_');
  if (Buffer.byteLength(whole) <= MAX_NAME_BYTES) return whole;
  const characters = Array.from(whole);
  while (Buffer.byteLength(characters.join('')) > MAX_NAME_BYTES - 9) characters.pop();
  return `${characters.join('')}_${digest(whole, 8)}`;
}

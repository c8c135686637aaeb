import { KEYWORDS } from './keywords.js';
import type { Name } from './names.js';

/** All quoting for the tooling. What it writes means the same whichever line ends its file is saved with. */

// eslint-disable-next-line no-control-regex -- these are what must be escaped
const CONTROL = /[\x00-\x1f\x7f]/g;

const hex = (char: string, digits: number): string => char.charCodeAt(0).toString(16).padStart(digits, '0');

export function ident(name: string): string {
  if (/^[a-z_][a-z0-9_]*$/.test(name) && !KEYWORDS.has(name)) return name;
  const quoted = `"${name.replaceAll('"', '""')}"`;
  // PL/pgSQL does not read the escaped form, so it is kept for the one thing that a file cannot hold.
  if (!name.includes('\r\n')) return quoted;
  return `U&${quoted.replaceAll('\\', '\\\\').replace(CONTROL, (char) => `\\${hex(char, 4)}`)}`;
}

export function qualified([schema, name]: Name): string {
  return `${ident(schema)}.${ident(name)}`;
}

const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  if (!text.includes('\\') && text.search(CONTROL) < 0) return quoted;
  return `E${quoted.replaceAll('\\', '\\\\').replace(CONTROL, (char) => SHORT_ESCAPES[char] ?? `\\x${hex(char, 2)}`)}`;
}

/** Quotes a body as it is, with a tag that it does not hold. */
export function dollarQuoted(text: string): string {
  let tag = '$$';
  for (let n = 0; (text + tag).indexOf(tag) < text.length; n++) tag = `$body${n || ''}$`;
  return tag + text + tag;
}

export const doBlock = (statements: string): string => `do ${dollarQuoted(` begin ${statements} end `)}`;

/** A role in a GRANT. */
export function grantee(role: string): string {
  return role === 'public' ? role : ident(role);
}

/** Text for the rest of a `--` line. */
export function oneLine(text: string): string {
  return text.replace(CONTROL, ' ');
}

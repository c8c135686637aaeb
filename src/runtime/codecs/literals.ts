import { Mismatch } from './codec.js';

/** Parsers for the text that PostgreSQL prints for a row and for an array. */

const malformed = (what: string): Mismatch => new Mismatch(`the server sent a malformed ${what}`);

/** Reads the quoted string that opens at `start`. Rows double a quote; arrays put a backslash before it. */
function readQuoted(text: string, start: number, what: string): { value: string; end: number } {
  let value = '';
  let from = start + 1;
  for (let i = from; i < text.length; i++) {
    const char = text[i];
    if (char === '\\' || (char === '"' && text[i + 1] === '"')) {
      value += text.slice(from, i);
      from = ++i;
    } else if (char === '"') {
      return { value: value + text.slice(from, i), end: i + 1 };
    }
  }
  throw malformed(what);
}

/** `(1,,"a b")` gives `['1', null, 'a b']`. */
export function parseRow(text: string): (string | null)[] {
  if (!text.startsWith('(') || !text.endsWith(')')) throw malformed('row');
  const fields: (string | null)[] = [];
  const last = text.length - 1;
  for (let at = 1; at <= last; at++) {
    if (text[at] === '"') {
      const { value, end } = readQuoted(text, at, 'row');
      if (end !== last && text[end] !== ',') throw malformed('row');
      fields.push(value);
      at = end;
    } else {
      const comma = text.indexOf(',', at);
      const end = comma < 0 ? last : comma;
      fields.push(end === at ? null : text.slice(at, end));
      at = end;
    }
  }
  return fields;
}

export interface FlatArray {
  /** The length of each dimension; none for an empty array. */
  readonly lengths: readonly number[];
  readonly elements: readonly (string | null)[];
}

/** `{{1,2},{3,NULL}}` gives lengths `[2, 2]` and the four elements. Bounds, as in `[0:1]={1,2}`, are dropped. */
export function parseArray(text: string, delimiter = ','): FlatArray {
  const elements: (string | null)[] = [];
  const lengths: number[] = [];
  let at = text.startsWith('[') ? text.indexOf('=') + 1 : 0;

  function readLevel(depth: number): void {
    if (text[at] !== '{' || depth > 5) throw malformed('array');
    let count = 0;
    do {
      at++;
      count++;
      if (text[at] === '{') {
        readLevel(depth + 1);
      } else if (text[at] === '"') {
        const { value, end } = readQuoted(text, at, 'array');
        elements.push(value);
        at = end;
      } else {
        const start = at;
        while (at < text.length && text[at] !== delimiter && text[at] !== '}') at++;
        const word = text.slice(start, at);
        if (word === '') throw malformed('array');
        elements.push(word === 'NULL' ? null : word);
      }
    } while (text[at] === delimiter);
    if (text[at++] !== '}' || (lengths[depth] ??= count) !== count) throw malformed('array');
  }

  if (text.slice(at) === '{}') return { lengths, elements };
  readLevel(0);
  if (at !== text.length || lengths.reduce((a, b) => a * b) !== elements.length) throw malformed('array');
  return { lengths, elements };
}

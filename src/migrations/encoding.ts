import { Buffer, isUtf8 } from 'node:buffer';
import { tokenAt } from '../sql/lexer.js';
import { decodeUnicode, withLf } from '../support/files.js';

/** From the bytes of a SQL file to the text that `psql` would have the server see. */

/** PostgreSQL's encodings of one byte a character, by the names that TextDecoder has for them. */
const SINGLE_BYTE: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    [1, 2, 3, 4, 9, 10, 13, 14, 15].map((part, i) => [`latin${i + 1}`, `iso-8859-${part}`]),
  ),
  ...Object.fromEntries(
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 15].map((part) => [`iso8859${part}`, `iso-8859-${part}`]),
  ),
  ...Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 7, 8].map((n) => [`win125${n}`, `windows-125${n}`])),
  win866: 'ibm866',
  win874: 'windows-874',
  koi8r: 'koi8-r',
};

const DECLARATION = /^[ \t]*set\s+(?:session\s+)?(?:client_encoding\s*(?:=|to\s)|names\s)\s*['"]?([\w-]+)/gim;

/** The encodings other than UTF-8 that a script says it has, as it spells them. */
export function declaredEncodings(text: string): string[] {
  const names = Array.from(text.matchAll(DECLARATION), ([, name = '']) => name);
  return [...new Set(names.filter((name) => !/^(?:utf-?8|unicode|sql_ascii|default)$/i.test(name)))];
}

/** The file is in no encoding that can be read without guessing. */
export class UnknownEncoding extends Error {}

function decodeDeclared(bytes: Buffer): string {
  const raw = bytes.toString('latin1');
  const [name, another] = declaredEncodings(raw);
  if (name === undefined) throw new UnknownEncoding('it is neither UTF-8 nor UTF-16');
  if (another !== undefined) throw new UnknownEncoding(`it is partly in ${name} and partly in ${another}`);
  const label = SINGLE_BYTE[name.toLowerCase().replace(/[-_]/g, '')];
  if (!label) throw new UnknownEncoding(`it is in ${name}, which only the server can read exactly`);
  // TextDecoder has Windows' letters where the ISO sets have control characters.
  const toDecode = label.startsWith('iso') ? /[\xa0-\xff]+/g : /[\x80-\xff]+/g;
  const decoder = new TextDecoder(label);
  return raw.replace(toDecode, (run) => decoder.decode(Buffer.from(run, 'latin1'), { stream: true }));
}

/** Unicode is taken for what it is, whatever the file declares: a dump keeps that line when it is saved anew. */
export function decodeScript(bytes: Buffer): string {
  const hasWideCharacters = bytes.subarray(0, 2).includes(0) || bytes[0] === 0xff || bytes[0] === 0xfe;
  if (!hasWideCharacters && !isUtf8(bytes)) return decodeDeclared(bytes);
  try {
    return decodeUnicode(bytes);
  } catch {
    throw new UnknownEncoding('it is neither UTF-8 nor UTF-16');
  }
}

/** Whether a line ends in CRLF outside any string, name or comment, before the data of any COPY. */
function hasCrlfLines(text: string): boolean {
  for (let at = 0, token; (token = tokenAt(text, at)); at = token.end) {
    if (text.slice(at, token.start).includes('\r\n')) return true;
    if (token.value === 'stdin') return /^[^\n]*\r\n/.test(text.slice(token.end, token.end + 1000));
  }
  return /\r\n\s*$/.test(text.slice(-1000));
}

/** A file whose own lines end in CRLF means what it does with LF. In any other, a CRLF is someone's data. */
export function withLineEnds(text: string): string {
  return text.includes('\r\n') && hasCrlfLines(text) ? withLf(text) : text;
}

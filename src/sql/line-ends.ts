import { applyEdits } from '../support/edits.js';
import { tokenize, type Token } from './lexer.js';
import { ident, literal } from './quote.js';

function escaped({ kind, value }: Token): string | undefined {
  if (!value.includes('\r\n')) return undefined;
  if (kind === 'quoted') return ident(value);
  return kind === 'string' && value.startsWith("'")
    ? literal(value.slice(1, -1).replaceAll("''", "'"))
    : undefined;
}

/**
 * PostgreSQL prints a CRLF in a string or a name as it is, and a migration file is read with LF line ends. This
 * writes each as an escape, so that printed SQL keeps its meaning in a file. Bodies are left alone.
 */
export function escapeLineEnds(printed: string): string {
  if (!printed.includes('\r\n')) return printed;
  const edits = tokenize(printed).flatMap((token) => {
    const text = escaped(token);
    return text === undefined ? [] : { start: token.start, end: token.end, text };
  });
  return applyEdits(printed, edits);
}

/** A statement as PostgreSQL prints it, fit to go into a file or into another statement. */
export const printedStatement = (printed: string): string =>
  escapeLineEnds(printed).trimEnd().replace(/;$/, '');

import type { Code } from './codes.js';

/** A place in a user's file. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line. */
  readonly excerpt: string;
}

/**
 * A mistake that a command found, or a warning.
 *
 * @example
 * for (const { code, message, location } of error.diagnostics) annotate(location?.file, code, message);
 */
export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly code: Code;
  readonly message: string;
  readonly location?: Location | undefined;
  /** Further facts, such as the server's detail. */
  readonly notes?: readonly string[] | undefined;
  readonly remedy: string;
}

export type Finding = Omit<Diagnostic, 'severity'>;

export const asError = (finding: Finding): Diagnostic => ({ severity: 'error', ...finding });

export const isError = ({ severity }: Pick<Diagnostic, 'severity'>): boolean => severity === 'error';

/**
 * How a command fails. It holds everything that the run found.
 *
 * @example
 * if (error instanceof CommandError) console.error(error.diagnostics.map(({ code }) => code));
 */
export class CommandError extends Error {
  override readonly name: string = 'CommandError';

  constructor(
    readonly diagnostics: readonly Diagnostic[],
    /** What the command would have returned, where it got that far. */
    readonly report?: unknown,
  ) {
    super(diagnostics.map(summarise).join('\n'));
  }
}

function summarise({ code, message, location, remedy }: Diagnostic): string {
  const place = location ? `${location.file}:${location.line}:${location.column}: ` : '';
  return `${place}${message} (${code})\n  ${remedy}`;
}

export function failure(finding: Finding): CommandError {
  return new CommandError([asError(finding)]);
}

export function throwIfErrors(diagnostics: readonly Diagnostic[]): void {
  if (diagnostics.some(isError)) throw new CommandError(diagnostics);
}

export function locationAt(file: string, text: string, offset: number): Location {
  const before = text.slice(0, offset);
  const lineStart = before.lastIndexOf('\n') + 1;
  const lineEnd = text.indexOf('\n', offset);
  const mark = lineStart === 0 && text.startsWith('\ufeff') ? 1 : 0;
  return {
    file,
    line: before.split('\n').length,
    column: Math.max(1, offset - lineStart - mark + 1),
    excerpt: text.slice(lineStart + mark, lineEnd < 0 ? undefined : lineEnd).trimEnd(),
  };
}

export function offsetAt(text: string, line: number, column: number): number {
  let offset = 0;
  for (let i = 1; i < line; i++) offset = text.indexOf('\n', offset) + 1;
  return offset + column - 1;
}

/** Also reads errors from another realm, such as a test runner's. */
export function messageOf(error: unknown): string {
  const { message, errors } = Object(error) as { message?: unknown; errors?: unknown };
  if (typeof message === 'string' && message !== '') return message;
  return Array.isArray(errors) ? errors.map(messageOf).join('; ') : String(error);
}

export function codeOf(error: unknown): unknown {
  return (Object(error) as { code?: unknown }).code;
}

import { notesOf, type ServerFault } from '../database/connection.js';
import type { Code } from '../diagnostics/codes.js';
import { tokenizeAll } from '../sql/lexer.js';

/** Something wrong in a body. */
export interface BodyFinding {
  readonly code: Code;
  /** Into the body. */
  readonly offset: number;
  readonly message: string;
  readonly notes?: readonly string[];
  readonly remedy: string;
  /** Where a finding is about an argument, and so has no place in the body. */
  readonly argument?: string;
}

const WARNINGS: readonly Code[] = [
  'column-order',
  'hidden-argument',
  'stable-writes',
  'unused-argument',
  'concatenated-execute',
];

export const isWarning = ({ code }: BodyFinding): boolean => WARNINGS.includes(code);

const SILENCE = 'If it is sound after all, end the line with: -- routines:ignore';

const RAISE_BY_NAME = `Raise a declared error as: raise 'message' using errcode = its_name`;

function remedyFor({ code, message }: ServerFault, hasPinnedPath: boolean): string {
  if (code === '0A000' && message.includes('CALL'))
    return 'Assign the subquery to a variable, and pass the variable.';
  if (code === '42704' && message.includes('exception condition')) return RAISE_BY_NAME;
  if (hasPinnedPath && ['42P01', '42883', '42704'].includes(code))
    return 'This routine has its own search_path: qualify the name with its schema, or set search_path in "settings".';
  return `Correct the body. ${SILENCE}`;
}

export function fromFault(fault: ServerFault, offset: number, hasPinnedPath: boolean): BodyFinding {
  const isShape = fault.code === '42P13';
  return {
    code: isShape ? 'shape-mismatch' : 'broken-body',
    offset,
    message: fault.message,
    notes: notesOf(fault),
    remedy: isShape
      ? 'Make the last statement give the declared columns in their order, casting where the types differ.'
      : remedyFor(fault, hasPinnedPath),
  };
}

/** For a body that PostgreSQL refuses outright. RAISE takes no variable where it takes a condition. */
export function fromRefusal(
  fault: ServerFault,
  body: string,
  offset: number,
  hasPinnedPath: boolean,
): BodyFinding {
  const finding = fromFault(fault, offset, hasPinnedPath);
  const isAfterRaise = /\braise\s+(?:exception\s+)?$/i.test(body.slice(0, offset));
  return fault.code === '42601' && isAfterRaise ? { ...finding, remedy: RAISE_BY_NAME } : finding;
}

/** A `routines:ignore` comment covers its own line, or the next if it stands alone. */
export function silencer(body: string): (finding: BodyFinding) => boolean {
  if (!body.includes('routines:ignore')) return () => false;
  const lineOf = (offset: number): number => body.slice(0, offset).split('\n').length;
  const comments = tokenizeAll(body).filter(
    ({ kind, value }) => kind === 'comment' && value.includes('routines:ignore'),
  );
  const lines = new Set(
    comments.map(({ start }) => lineOf(start) + (/(?:^|\n)[ \t]*$/.test(body.slice(0, start)) ? 1 : 0)),
  );
  return ({ offset, argument }) =>
    argument === undefined
      ? lines.has(lineOf(offset))
      : comments.some(({ value }) => value.split(/[\s,]+/).includes(argument));
}

import { notesOf, type ServerFault } from '../database/connection.js';
import type { Code } from '../diagnostics/codes.js';
import { lookupPath, type RoutineDefinition } from '../objects/routine/definition.js';
import { is, tokenize, tokenizeAll } from '../sql/lexer.js';
import { ident } from '../sql/quote.js';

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
  /** For an error: the SQLSTATE that it raises. Any other finding is a warning. */
  readonly state?: string | undefined;
  /** The statement cannot even be analysed, which is worth a warning though no caller sees the error. */
  readonly isUnsound?: boolean;
}

export const isWarning = ({ state }: BodyFinding): boolean => state === undefined;

export const failsWith = (state: string, offset: number, message: string, remedy: string): BodyFinding => ({
  code: state === '42804' ? 'shape-mismatch' : 'broken-body',
  state,
  offset,
  message,
  remedy,
});

/** What becomes of an error that no caller can see. */
export function softened(finding: BodyFinding, why: string): BodyFinding[] {
  if (isWarning(finding)) return [finding];
  return finding.isUnsound ? [{ ...finding, state: undefined, notes: [...(finding.notes ?? []), why] }] : [];
}

const SILENCE = 'If it is sound after all, end the line with: -- routines:ignore';

export const isSyntaxError = ({ message }: { message: string }): boolean =>
  message.startsWith('syntax error');

function syntaxRemedy(body: string, offset: number): string {
  if (body.startsWith('${', offset)) return 'Nothing is interpolated here. Write the name without ${ and }.';
  const [first] = tokenize(body);
  return first?.start === offset && is(first, 'create')
    ? 'Keep only the body, which is what stands between the dollar quotes. The declaration makes the rest.'
    : 'Correct the syntax.';
}

function remedyFor({ code, message }: ServerFault, routine: RoutineDefinition, offset: number): string {
  const { body, language, parameters } = routine;
  const [before, [token]] = [body.slice(0, offset), tokenize(body.slice(offset))];
  const table = parameters.find(({ name, type }) => type.array && name === token?.value)?.name;
  if (code === '0A000' && message.includes('CALL'))
    return 'Assign the subquery to a variable, and pass the variable.';
  // RAISE takes no variable where it takes a condition.
  if (
    message.includes('exception condition') ||
    (code === '42601' && /\braise\s+(?:exception\s+)?$/i.test(before))
  )
    return `Raise an error that "errors" declares as: raise 'message' using errcode = its_name`;
  if (code === '42601' && language === 'sql' && is(tokenize(body)[0], 'begin', 'declare'))
    return 'This looks like PL/pgSQL: declare the body with plpgsql in place of sql.';
  if (isSyntaxError({ message })) return syntaxRemedy(body, offset);
  if (code === '42P01' && table)
    return `A table argument is an array of rows. Read it as: unnest(${ident(table)})`;
  if (['42P01', '42883', '42704'].includes(code) && lookupPath(routine))
    return 'This routine has its own search_path: qualify the name with its schema, or set search_path in "settings".';
  return `Correct the body. ${SILENCE}`;
}

export function fromFault(fault: ServerFault, routine: RoutineDefinition, offset: number): BodyFinding {
  const isShape = fault.code === '42P13';
  return {
    code: isShape ? 'shape-mismatch' : 'broken-body',
    state: fault.code,
    offset,
    message: fault.message,
    notes: notesOf(fault),
    remedy: isShape
      ? 'Make the last statement give the declared columns in their order, casting where the types differ.'
      : remedyFor(fault, routine, offset),
  };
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

/** A routine that was running when an error was raised. */
export interface Frame {
  /** As the server names it: with its schema only if that is not on the search_path. */
  readonly routine: string;
  /** Counted from the start of a PL/pgSQL body. A SQL body has none. */
  readonly line: number | undefined;
  /** What it was doing: `RAISE`, `SQL statement`, `assignment`; or in a SQL body, `statement 1`. */
  readonly statement: string | undefined;
}

/** With what tells overloads apart, if the server gives that. */
export interface ServerFrame extends Frame {
  readonly argumentTypes: string | undefined;
}

const FRAME =
  /^(?:PL\/pgSQL function ((?:"[^"]*"|[^"(\n])+)\((.*)\)(?: line (\d+))?(?: (?:at )?(.*))?|SQL function "(.*)" (statement \d+|during \w+))$/gm;

/** Reads an error's context, innermost first. It finds nothing if the server's messages are not in English. */
export function framesIn(context = ''): ServerFrame[] {
  return Array.from(context.matchAll(FRAME), ([, name, argumentTypes, line, doing, sqlName, sqlDoing]) => ({
    routine: name ?? sqlName ?? '',
    line: line === undefined ? undefined : Number(line),
    statement: doing ?? sqlDoing,
    argumentTypes,
  }));
}

/** Where a test database leaves the function that makes a line of a stack from a frame. It works across copies of the package. */
export const LOCATE_FRAME: unique symbol = Symbol.for('pg-routines.locateFrame');

export interface FrameLocating {
  [LOCATE_FRAME]?: (frame: ServerFrame) => string | undefined;
}

/** Puts the places in the user's files at the top of the stack, where a test runner looks. */
export function showFrames(error: Error, frames: readonly ServerFrame[]): void {
  const locate = (globalThis as FrameLocating)[LOCATE_FRAME];
  const lines = locate ? frames.flatMap((frame) => locate(frame) ?? []) : [];
  if (lines.length === 0 || error.stack === undefined) return;
  const at = error.stack.indexOf(error.message) + error.message.length;
  error.stack =
    error.stack.slice(0, at) + lines.map((line) => `\n    at ${line}`).join('') + error.stack.slice(at);
}

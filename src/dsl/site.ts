/** Where a DSL function was called, in the code as it ran. The loader maps it back to the source. */
export interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export function siteOfCall(callee: (...args: never[]) => unknown): Site {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- only put back, never called
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite } = {};
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_, frames) => frames[0];
    Error.captureStackTrace(holder, callee);
    const frame = holder.stack;
    return {
      file: frame?.getFileName() ?? '',
      line: frame?.getLineNumber() ?? 1,
      column: frame?.getColumnNumber() ?? 1,
    };
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** Marks what the DSL made. It is shared between copies of the package, which `instanceof` would tell apart. */
export const BRAND: unique symbol = Symbol.for('pg-routines.dsl');

export interface Branded<Brand extends string> {
  readonly [BRAND]: Brand;
  readonly site: Site;
}

export function hasBrand(value: unknown, brand: string): boolean {
  return (value as Partial<Branded<string>> | null | undefined)?.[BRAND] === brand;
}

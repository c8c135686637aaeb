import { ident } from '../sql/quote.js';

export interface Field {
  readonly name: string;
  /** As SQL; nothing if it cannot be known. */
  readonly type: string | undefined;
}

export interface Variable {
  readonly name: string;
  /** As SQL. Nothing for a record, and where it cannot be known. */
  readonly type?: string | undefined;
  /** The fields of a row; those of a record are in `Records`. */
  readonly fields?: readonly Field[] | undefined;
  /** Only the server knows whether `type` is a row type, and with what fields. */
  readonly mayHaveFields?: boolean;
  readonly isRecord?: boolean;
  /** Whether the caller chooses its text. */
  readonly isTextArgument?: boolean;
}

/** The shapes that each record may have at some point in a body. One that is absent may have any. */
export type Records = Map<Variable, readonly (readonly Field[])[]>;

/** The variables of one block, or of a routine's parameter list. */
export class Scope {
  private readonly variables = new Map<string, Variable>();

  constructor(
    private readonly label?: string,
    private readonly outer?: Scope,
  ) {}

  add(variable: Variable, name: string = variable.name): Variable {
    this.variables.set(name, variable);
    return variable;
  }

  /** The variable that a dotted name begins with, and the parts after it. A label may qualify it. */
  find(parts: readonly string[]): { variable: Variable; rest: readonly string[] } | undefined {
    const [first = '', second = ''] = parts;
    const direct = this.variables.get(first);
    // A scalar has no fields, so `a.b` does not mean it.
    if (direct && (parts.length === 1 || direct.fields || direct.mayHaveFields || direct.type === undefined))
      return { variable: direct, rest: parts.slice(1) };
    const labelled = first === this.label ? this.variables.get(second) : undefined;
    return labelled ? { variable: labelled, rest: parts.slice(2) } : this.outer?.find(parts);
  }
}

export type Meaning =
  | { readonly kind: 'typed'; readonly sql: string }
  | { readonly kind: 'unknown' }
  | { readonly kind: 'missing'; readonly field: string; readonly known: readonly string[] };

/** What stands for a variable, or for a field of one, when the server analyses a statement. */
export function meaningOf(variable: Variable, rest: readonly string[], records: Records): Meaning {
  const [field, ...deeper] = rest;
  const whole = variable.type === undefined ? undefined : `(null::${variable.type})`;
  if (field === undefined || field === '*')
    return whole ? { kind: 'typed', sql: field ? `${whole}.*` : whole } : { kind: 'unknown' };
  if (variable.mayHaveFields) return { kind: 'typed', sql: `(${whole ?? ''}.${ident(field)})` };

  const shapes = variable.fields ? [variable.fields] : records.get(variable);
  if (!shapes || deeper.length > 0) return { kind: 'unknown' };
  const types = new Set(
    shapes.flatMap((shape) => shape.filter(({ name }) => name === field).slice(0, 1)).map(({ type }) => type),
  );
  if (types.size === 0) return { kind: 'missing', field, known: shapes.flat().map(({ name }) => name) };
  const [type] = types;
  return types.size === 1 && type !== undefined
    ? { kind: 'typed', sql: `(null::${type})` }
    : { kind: 'unknown' };
}

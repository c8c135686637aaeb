import { ident } from '../sql/quote.js';
import { builtin, typeSql, type TypeRef } from '../sql/types.js';

export interface Field {
  readonly name: string;
  /** Nothing if it cannot be known. */
  readonly type: TypeRef | undefined;
  /** Its value as SQL, if that is a literal. */
  readonly constant?: string | undefined;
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
  readonly isConstant?: boolean;
  readonly notNull?: boolean;
  /** Whether the caller chooses its text. */
  readonly isTextArgument?: boolean;
}

export interface Shape {
  readonly fields: readonly Field[];
  /** Unless it is an anonymous row. */
  readonly type?: TypeRef | undefined;
}

/**
 * The shapes that each record may have at some point in a body. One that has none is not assigned yet, and one that is
 * absent may have any. Cursors, and variables that hold the text of a statement, are followed in the same way.
 */
export type Records = Map<Variable, readonly Shape[]>;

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

  /** Innermost first. */
  get visible(): Map<string, Variable> {
    const outer = [...(this.outer?.visible ?? [])].filter(([name]) => !this.variables.has(name));
    return new Map([...this.variables, ...outer]);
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
  | { readonly kind: 'typed'; readonly sql: string; readonly type?: string }
  /** `sql` is for an anonymous row, whose fields the server will know and this stand-in lacks. */
  | { readonly kind: 'unknown'; readonly sql?: string }
  | { readonly kind: 'missing'; readonly field: string; readonly known: readonly string[] | undefined };

const typed = (type: string): Meaning => ({ kind: 'typed', sql: `(null::${type})`, type });

const SYSTEM_FIELDS: readonly Field[] = Object.entries({
  ctid: 'tid',
  tableoid: 'oid',
  xmin: 'xid',
  xmax: 'xid',
  cmin: 'cid',
  cmax: 'cid',
}).map(([name, type]) => ({ name, type: builtin(type) }));

function agreed(types: readonly (TypeRef | undefined)[]): string | undefined {
  const [first, ...rest] = new Set(types.map((type) => type && typeSql(type)));
  return rest.length === 0 ? first : undefined;
}

function meaningOfWhole({ type, isRecord }: Variable, shapes: readonly Shape[] | undefined): Meaning {
  const known = type ?? agreed(shapes?.map((shape) => shape.type) ?? []);
  if (known !== undefined) return typed(known);
  const isAnonymous = isRecord && shapes?.every((shape) => !shape.type);
  return isAnonymous ? { kind: 'unknown', sql: '(null::record)' } : { kind: 'unknown' };
}

/** What stands for a variable, or for a field of one, when the server analyses a statement. */
export function meaningOf(variable: Variable, field: string | undefined, records: Records): Meaning {
  const whole = meaningOfWhole(variable, records.get(variable));
  if (field === undefined) return whole;
  if (field === '*')
    return whole.kind === 'typed' ? { kind: 'typed', sql: `${whole.sql}.*` } : { kind: 'unknown' };
  if (variable.mayHaveFields)
    return { kind: 'typed', sql: `((null::${variable.type ?? ''}).${ident(field)})` };

  const shapes = variable.fields ? [variable.fields] : records.get(variable)?.map(({ fields }) => fields);
  if (!shapes) return { kind: 'unknown' };
  const found = shapes.flatMap(
    (shape) => [...shape, ...SYSTEM_FIELDS].find(({ name }) => name === field) ?? [],
  );
  if (found.length === 0)
    return {
      kind: 'missing',
      field,
      known: shapes.length > 0 ? shapes.flat().map(({ name }) => name) : undefined,
    };
  const type = agreed(found.map((each) => each.type));
  return type === undefined ? { kind: 'unknown' } : typed(type);
}

export const isCursor = ({ type }: Variable): boolean => type?.toLowerCase() === 'refcursor';

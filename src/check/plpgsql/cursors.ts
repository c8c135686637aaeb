import type { Span } from '../../sql/plpgsql/tree.js';
import { failsWith } from '../findings.js';
import { isCursor, type Scope, type Shape, type Variable } from '../scope.js';
import type { Rows } from './sources.js';
import type { Values } from './values.js';

/** A cursor is followed as a record is. It has the shape of its query while it is open, or else one of these. */
const CLOSED: Shape = { fields: [] };
const OPEN: Shape = { fields: [] };

interface Bound {
  readonly rows: Rows;
  readonly parameters: readonly Variable[];
}

/** Which cursors of a body are open, and for what. */
export class Cursors {
  private readonly bound = new Map<Variable, Bound>();

  constructor(private readonly values: Values) {}

  declare(cursor: Variable, bound?: Bound): void {
    if (bound) this.bound.set(cursor, bound);
    this.values.records.set(cursor, [CLOSED]);
  }

  /** Checks the arguments of a cursor that was declared with its query, and gives its rows. */
  async query(name: string, args: readonly Span[], scope: Scope): Promise<Rows> {
    const { values } = this;
    const cursor = scope.find([name])?.variable;
    const { rows = {}, parameters = [] } = (cursor && this.bound.get(cursor)) ?? {};
    // Arguments may go by name, in any order.
    const isInOrder = args.every(
      ({ start }) => !/(?::=|=>)\s*$/.test(values.textOf({ start: Math.max(0, start - 20), end: start })),
    );
    for (const [i, span] of args.entries()) {
      const type = isInOrder ? parameters[i]?.type : undefined;
      await values.converted(span, scope, type === undefined ? undefined : { type });
    }
    return rows;
  }

  requireClosed(name: string, scope: Scope, offset: number): void {
    const states = this.statesOf(name, scope);
    if (states && !states.includes(CLOSED))
      this.values.checker.report(
        failsWith('42P03', offset, `cursor "${name}" is open already`, 'Close it first.'),
      );
  }

  open(name: string, { shape = OPEN }: Rows, scope: Scope, offset: number): void {
    this.requireClosed(name, scope, offset);
    this.set(name, shape, scope);
  }

  /** The shape of its rows, if that can be known. */
  fetch(name: string, scope: Scope, offset: number): Shape | undefined {
    const states = this.statesOf(name, scope);
    const [shape, other] = states?.filter((state) => state !== CLOSED) ?? [];
    if (states && !shape)
      this.values.checker.report(
        failsWith('34000', offset, `cursor "${name}" is not open`, 'Open it first.'),
      );
    const cursor = scope.find([name])?.variable;
    return (cursor && this.bound.get(cursor)?.rows.shape) ?? (other || shape === OPEN ? undefined : shape);
  }

  close(name: string, scope: Scope, offset: number): void {
    this.fetch(name, scope, offset);
    this.set(name, CLOSED, scope);
  }

  forget(name: string, scope: Scope): void {
    const cursor = scope.find([name])?.variable;
    if (cursor) this.values.records.delete(cursor);
  }

  /** The end of a transaction closes most. */
  forgetAll(): void {
    for (const variable of this.values.records.keys())
      if (isCursor(variable)) this.values.records.delete(variable);
  }

  private statesOf(name: string, scope: Scope): readonly Shape[] | undefined {
    const cursor = scope.find([name])?.variable;
    return cursor && this.values.records.get(cursor);
  }

  private set(name: string, state: Shape, scope: Scope): void {
    const cursor = scope.find([name])?.variable;
    if (cursor) this.values.records.set(cursor, [state]);
  }
}

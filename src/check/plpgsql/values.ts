import { isFault } from '../../database/connection.js';
import { QUERY_OPENERS } from '../../sql/keywords.js';
import { is, tokenize } from '../../sql/lexer.js';
import type { TypeRef } from '../../sql/types.js';
import { as, type Node } from '../../sql/ast.js';
import { fromFault } from '../findings.js';
import type { Environment, Probe } from '../probe.js';
import { meaningOf, type Records, type Scope, type Variable } from '../scope.js';
import { assignmentFinding, countFinding } from '../shapes.js';
import { missingField, type Columns, type StatementChecker } from '../statements.js';
import { taintOf, type Taint } from './taint.js';
import type { Source, Span, Target } from '../../sql/plpgsql/tree.js';

/** Checks the expressions and queries of a PL/pgSQL body, and keeps track of what its variables hold. */
export class Values {
  records: Records = new Map();
  /** The columns of the query that each cursor was last opened for. */
  readonly cursors = new Map<Variable, Columns>();
  private readonly tainted = new Map<Variable, Taint>();

  constructor(
    private readonly checker: StatementChecker,
    /** What `#variable_conflict` says. */
    private readonly conflict: string,
  ) {}

  textOf({ start, end }: Span): string {
    return this.checker.routine.body.slice(start, end);
  }

  environment(scope: Scope): Environment {
    return { scope, records: this.records, variablesWin: this.conflict === 'use_variable' };
  }

  async statement(sql: string, at: number, scope: Scope, from?: number): Promise<Probe> {
    const environment = this.environment(scope);
    const probe = await this.checker.check(sql, at, environment, from);
    if (this.conflict === 'error') this.checker.reportAmbiguity(probe, sql, at, environment);
    return probe;
  }

  /** An expression is a SELECT without the word. */
  select(span: Span, scope: Scope, prefix = 'select ', suffix = ''): Promise<Probe> {
    return this.statement(prefix + this.textOf(span) + suffix, span.start - prefix.length, scope, span.start);
  }

  async expression(span: Span, scope: Scope): Promise<{ type: TypeRef | undefined; node: Node | undefined }> {
    if (/^(?:\d+|true|false|null)$/i.test(this.textOf(span))) return { type: undefined, node: undefined };
    const { columns, isVague, tree } = await this.select(span, scope);
    const [column] = columns ?? [];
    if (columns && !isVague && !/\.\s*\*\s*$/.test(this.textOf(span)))
      this.checker.report(countFinding('an expression', 1, columns.length, span.start));
    const node = as(as(tree, 'SelectStmt')?.targetList?.[0], 'ResTarget')?.val;
    return {
      type:
        column && columns?.length === 1 && !isVague ? this.checker.prober.schema.typeOf(column) : undefined,
      node,
    };
  }

  /** Checks an expression whose value becomes the type that `sql` has. */
  async converted(
    span: Span,
    scope: Scope,
    sql: string | undefined,
  ): Promise<{ type: TypeRef | undefined; node: Node | undefined }> {
    const value = await this.expression(span, scope);
    const { prober } = this.checker;
    const target = sql === undefined ? undefined : await prober.typeOf(sql);
    this.checker.report(assignmentFinding(target, value.type, prober.schema, span.start));
    if (sql !== undefined && as(value.node, 'A_Const')?.sval && target && target.name[1] !== 'text') {
      const result = await prober.describe(`select coalesce(${sql}, ${this.textOf(span)})`);
      if (isFault(result) && result.code.startsWith('22'))
        this.checker.report(fromFault(result, this.checker.routine, span.start));
    }
    return value;
  }

  /** What stands for a target in SQL, if its type is known. */
  targetSql({ parts, start }: Target, scope: Scope): string | undefined {
    const found = scope.find(parts);
    const meaning = found && meaningOf(found.variable, found.rest, this.records);
    if (found && meaning?.kind === 'missing')
      this.checker.report(missingField(found.variable.name, meaning, start));
    return meaning?.kind === 'typed' ? meaning.sql : undefined;
  }

  async assign(target: Target, value: Span, scope: Scope): Promise<void> {
    const found = scope.find(target.parts);
    if (found?.rest.length === 0) await this.initialise(found.variable, value, scope);
    else await this.converted(value, scope, this.targetSql(target, scope));
  }

  async initialise(variable: Variable, value: Span, scope: Scope): Promise<void> {
    const { type, node } = await this.converted(value, scope, variable.type && `(null::${variable.type})`);
    const taint = taintOf(node, scope, this.tainted);
    if (taint) this.tainted.set(variable, taint);
    else this.tainted.delete(variable);
    this.cursors.delete(variable);
    const fields = type && this.checker.prober.schema.variable('', type).fields;
    if (fields) this.records.set(variable, [fields]);
    else this.records.delete(variable);
  }

  /** Checks where rows come from, and returns their columns if they can be known. */
  async rows(source: Source, scope: Scope, gap?: Span): Promise<Columns> {
    if (source.kind === 'query') return this.query(source.sql, scope, gap);
    if (source.kind === 'cursor') {
      for (const argument of source.args) await this.expression(argument, scope);
      const cursor = scope.find([source.name])?.variable;
      return cursor && this.cursors.get(cursor);
    }
    const { node } = await this.expression(source.command, scope);
    for (const value of source.using) await this.expression(value, scope);
    const taint = taintOf(node, scope, this.tainted);
    if (taint?.isJoined) {
      const remedy = 'A caller could inject SQL. Pass it with USING, or through format() with %L or %I.';
      this.checker.report({
        code: 'concatenated-execute',
        offset: source.command.start,
        message: `argument "${taint.argument}" is joined into the text that EXECUTE runs`,
        remedy,
      });
    }
    this.checker.passedOver++;
    if (/\b(?:create|alter)\s/i.test(this.checker.routine.body.slice(0, source.command.end)))
      this.checker.excuseMissingObjects();
    return undefined;
  }

  /** Puts a row into one record or row variable, or into a variable for each column. */
  async receive(targets: readonly Target[], columns: Columns, scope: Scope): Promise<void> {
    const { schema } = this.checker.prober;
    const [first] = targets;
    if (!first) return;
    const found = scope.find(first.parts);
    const whole =
      targets.length === 1 && found?.rest.length === 0 && (found.variable.fields ?? !found.variable.type)
        ? found.variable
        : undefined;
    if (whole && !whole.fields) {
      if (columns && whole.isRecord) this.records.set(whole, [schema.fieldsOf(columns)]);
      else this.records.delete(whole);
      return;
    }
    const slots =
      whole?.fields?.map(({ type }) => type && `(null::${type})`) ??
      targets.map((target) => this.targetSql(target, scope));
    if (!columns) return;
    // A row variable may be filled in part.
    const isShort = whole !== undefined && columns.length < slots.length;
    if (!isShort)
      this.checker.report(
        countFinding(
          whole ? `"${whole.name}"` : 'the target list',
          slots.length,
          columns.length,
          first.start,
        ),
      );
    for (const [i, column] of columns.entries()) {
      const slot = slots[i];
      const offset = (targets[i] ?? first).start;
      if (slot)
        this.checker.report(
          assignmentFinding(await this.checker.prober.typeOf(slot), schema.typeOf(column), schema, offset),
        );
    }
  }

  private async query(span: Span, scope: Scope, gap: Span | undefined): Promise<Columns> {
    const text = this.textOf(span);
    const sql = gap
      ? text.slice(0, gap.start - span.start) +
        ' '.repeat(gap.end - gap.start) +
        text.slice(gap.end - span.start)
      : text;
    if (await this.checker.followDefinition(sql, span.start, this.environment(scope))) return undefined;
    const tokens = tokenize(sql);
    const probe = await this.statement(sql, span.start, scope);
    this.checker.reportUnwritable(probe, span.start);
    const isPlain = is(tokens[0], ...QUERY_OPENERS);
    if (!isPlain || !probe.columns) return undefined;
    // A value of unknown type has gone in as a bare null, which the server takes for text.
    const isUnsure = probe.isVague && /\.\s*\*/.test(sql);
    return isUnsure
      ? undefined
      : probe.columns.map((column) => (probe.isVague ? { ...column, typeOid: 0 } : column));
  }
}

import { count } from '../../diagnostics/words.js';
import { as, namesOf, type Node } from '../../sql/ast.js';
import type { Span, Target } from '../../sql/plpgsql/tree.js';
import { ident } from '../../sql/quote.js';
import { builtin, typeSql, type TypeRef } from '../../sql/types.js';
import { assignmentFault, conversionFinding, isBadValue, isConstant, type Slot } from '../conversions.js';
import { failsWith, fromFault } from '../findings.js';
import type { Environment, Probe } from '../probe.js';
import {
  isCursor,
  meaningOf,
  type Field,
  type Records,
  type Scope,
  type Shape,
  type Variable,
} from '../scope.js';
import { missingField, pieceAt, type Piece, type StatementChecker } from '../statements.js';

/** What is known of an expression. */
export interface Value {
  readonly span: Span;
  readonly type?: TypeRef | undefined;
  readonly node?: Node | undefined;
  /** If it is nothing but a variable. */
  readonly variable?: Variable | undefined;
  readonly isConstant?: boolean;
}

const STATEMENT_WORDS =
  /^(?:insert|update|delete|merge|truncate|perform|execute|call|raise|return|exit|continue|commit|rollback|close|null)$/;

/** These need no question to the server. */
const SURELY_FITS =
  /^(?:\d{1,4} (?:integer|int[248]?|bigint|smallint|numeric)|(?:true|false) bool(?:ean)?|.* text)$/is;

/** Checks the expressions of a PL/pgSQL body, and what they are put into. */
export class Values {
  records: Records = new Map();

  constructor(
    readonly checker: StatementChecker,
    /** What `#variable_conflict` says. */
    private readonly conflict: string,
  ) {}

  textOf({ start, end }: Span): string {
    return this.checker.routine.body.slice(start, end);
  }

  async statement(piece: Piece, scope: Scope): Promise<Probe> {
    const environment = this.environment(scope);
    const probe = await this.checker.check(piece, environment);
    if (this.conflict === 'error') this.checker.reportAmbiguity(probe, piece, environment);
    // Whatever is given a cursor may open or close it.
    for (const [{ variable }] of probe.variables) if (isCursor(variable)) this.records.delete(variable);
    return probe;
  }

  /** An expression is a SELECT without the word. */
  async select(span: Span, scope: Scope, prefix = 'select ', suffix = ''): Promise<Probe> {
    const piece = pieceAt(prefix + this.textOf(span) + suffix, span.start - prefix.length, span.start);
    const probe = await this.statement(piece, scope);
    if (as(probe.tree, 'SelectStmt')?.intoClause)
      this.checker.report(
        failsWith(
          '42601',
          span.start,
          'INTO has no place here',
          'Write SELECT ... INTO as a statement of its own.',
        ),
      );
    return probe;
  }

  /** `prefix` is SQL for something that the span goes on from. */
  async expression(span: Span, scope: Scope, prefix = ''): Promise<Value> {
    const text = this.textOf(span);
    if (/^(?:\d+|true|false|null)$/i.test(text)) return { span, isConstant: true };
    const probe = await this.select(span, scope, `select ${prefix}`);
    const { columns, isVague, tree, variables } = probe;
    const select = as(tree, 'SelectStmt');
    const { val: node, name } = as(select?.targetList?.[0], 'ResTarget') ?? {};
    this.suspectLostSemicolon(name, span);
    if (columns && columns.length !== 1 && !isVague && !/\.\s*\*\s*$/.test(text))
      this.checker.report(
        failsWith(
          '42804',
          span.start,
          `the query gives ${count(columns.length, 'column')}, but an expression takes 1`,
          'Put them in row(), or keep one.',
        ),
      );

    const [only] = columns?.length === 1 ? columns : [];
    const isPlain = Object.keys(select ?? {}).every((key) => /^(?:targetList|limitOption|op)$/.test(key));
    const [reference, meaning] =
      (isPlain && (as(node, 'ColumnRef') ?? as(node, 'ParamRef')) && variables[0]) || [];
    const isRecord = meaning?.kind === 'unknown' && meaning.sql !== undefined;
    return {
      span,
      node,
      type: isRecord
        ? builtin('record')
        : only && !isVague
          ? this.checker.prober.schema.typeOf(only)
          : undefined,
      variable: reference?.rest.length === 0 ? reference.variable : undefined,
      isConstant: only !== undefined && isPlain && name === undefined && prefix === '' && isConstant(node),
    };
  }

  /** Without its semicolon, the word that begins the next statement becomes the name of a column. */
  suspectLostSemicolon(name: string | undefined, span: Span): void {
    if (name === undefined || !STATEMENT_WORDS.test(name)) return;
    const at = this.textOf(span).search(new RegExp(`(?<!\\bas\\s+|[\\w."'])${name}\\b`, 'i'));
    if (at < 0) return;
    this.checker.report({
      code: 'lost-semicolon',
      offset: span.start + at,
      message: `"${name}" is read as the name of a column, so no statement begins here`,
      remedy: 'Put a semicolon before it.',
    });
  }

  /** Checks an expression whose value goes into a slot. */
  async converted(span: Span, scope: Scope, slot: Slot | undefined): Promise<Value> {
    const value = await this.expression(span, scope);
    await this.convert(value, scope, slot);
    return value;
  }

  async convert(value: Value, scope: Scope, slot: Slot | undefined): Promise<void> {
    const { prober } = this.checker;
    const { span, isConstant: isKnown } = value;
    const text = this.textOf(span);
    if (!slot || (!slot.notNull && SURELY_FITS.test(`${isKnown ? text : ''} ${slot.type}`))) return;
    const target = await prober.typeOf(`null::${slot.type}\n`);
    const fields = target && prober.schema.relationOf(target)?.columns;
    if (isKnown && !fields) return this.convertConstant(text, slot, span.start);
    if (isKnown && as(value.node, 'A_Const')?.sval)
      return this.convertConstant(`${text}::${slot.type}\n`, slot, span.start);
    this.checker.report(
      await conversionFinding(
        prober,
        value.type ?? (/^\d/.test(text) && isKnown ? builtin('int4') : undefined),
        target,
        span.start,
      ),
    );
    if (!fields || (value.type && typeSql(value.type) === typeSql(target))) return;
    const [shape, other] = (await this.shapesOf(value, scope)) ?? [];
    for (const [i, { type }] of other ? [] : (shape?.fields.entries() ?? []))
      this.checker.report(await conversionFinding(prober, type, fields[i]?.type, span.start));
  }

  /** The shapes that a row may have, if they can be known. */
  async shapesOf({ span, type, variable, node }: Value, scope: Scope): Promise<readonly Shape[] | undefined> {
    const { prober } = this.checker;
    if (variable?.isRecord) return this.records.get(variable);
    if (!type || !prober.schema.isRow(type)) return undefined;
    const named = prober.schema.relationOf(type);
    if (named) return [{ fields: named.columns, type }];
    const [text, items] = [this.textOf(span), as(node, 'RowExpr')?.args];
    const list = items ? text.slice(text.indexOf('(') + 1, -1) : `(${text}\n).*`;
    const { columns, isVague } = await prober.probe(`select ${list}`, this.environment(scope));
    if (!columns || isVague || (items && items.length !== columns.length)) return undefined;
    // Within ROW(), a bare string or null gets no type.
    const fields = prober.schema.fieldsOf(columns).map((field, i) => {
      const { sval, isnull } = as(items?.[i], 'A_Const') ?? {};
      return items ? { name: `f${i + 1}`, type: (sval ?? isnull) ? builtin('unknown') : field.type } : field;
    });
    return [{ fields }];
  }

  /** `accessors` are the subscripts and fields that follow the target's name. */
  async slotOf({ parts, start }: Target, scope: Scope, accessors?: Span): Promise<Slot | undefined> {
    const { variable, rest: [field, ...deeper] = [] } = scope.find(parts) ?? {};
    const meaning = variable && meaningOf(variable, field, this.records);
    if (variable && meaning?.kind === 'missing')
      this.checker.report(missingField(variable.name, meaning, start));
    if (meaning?.kind !== 'typed' || meaning.type === undefined) {
      if (accessors) await this.expression(accessors, scope, '(null::jsonb)');
      return undefined;
    }
    if (deeper.length === 0 && !accessors)
      return { type: meaning.type, notNull: field === undefined && variable?.notNull };
    const within = `${meaning.sql}${deeper.map((name) => `.${ident(name)}`).join('')}`;
    const { type } = await this.expression(
      { start: accessors?.start ?? start, end: accessors?.end ?? start },
      scope,
      within,
    );
    return type && { type: typeSql(type) };
  }

  /** The variable, if the target is a whole one. */
  wholeOf({ parts }: Pick<Target, 'parts'>, scope: Scope): Variable | undefined {
    const found = scope.find(parts);
    return found?.rest.length === 0 ? found.variable : undefined;
  }

  /** Puts a value into a whole variable. */
  async fill(variable: Variable, value: Value, scope: Scope): Promise<void> {
    const { type, notNull, isRecord } = variable;
    await this.convert(value, scope, type === undefined ? undefined : { type, notNull });
    const text = this.textOf(value.span);
    const isScalar = value.type
      ? !this.checker.prober.schema.isRow(value.type) && !value.type.name[1].startsWith('pg_')
      : /^(?:\d+|true|false)$/i.test(text);
    if (isRecord && isScalar && !/^null\b/i.test(text))
      this.checker.report(
        failsWith(
          '42804',
          value.span.start,
          `record "${variable.name}" can only be given a row`,
          'Write row(...), or declare the type of the value.',
        ),
      );
    const shapes = isRecord ? await this.shapesOf(value, scope) : undefined;
    if (shapes) this.records.set(variable, shapes);
    else this.records.delete(variable);
  }

  /** Puts a row into one record or row variable, or into a variable for each column. */
  async receive(targets: readonly Target[], shape: Shape | undefined, scope: Scope): Promise<void> {
    const { prober } = this.checker;
    const [first] = targets;
    if (!first) return;
    const whole = targets.length === 1 ? this.wholeOf(first, scope) : undefined;
    if (whole && !whole.type) {
      if (shape && whole.isRecord) this.records.set(whole, [shape]);
      else this.records.delete(whole);
      return;
    }
    const slots: Pick<Field, 'type'>[] = [...(whole?.fields ?? [])];
    for (const target of whole?.fields ? [] : targets) {
      const [slot, variable] = [await this.slotOf(target, scope), this.wholeOf(target, scope)];
      slots.push({ type: slot && shape && (await prober.typeOf(`null::${slot.type}\n`)) });
      if (variable) this.records.delete(variable);
    }
    if (!shape) return;
    const { fields } = shape;
    // A row variable may be filled in part.
    if (whole?.fields ? fields.length > slots.length : fields.length !== slots.length) {
      this.checker.report({
        code: 'shape-mismatch',
        offset: first.start,
        message: `the query gives ${count(fields.length, 'column')}, but ${whole?.fields ? `"${whole.name}"` : 'the target list'} takes ${slots.length}`,
        remedy: 'PostgreSQL fills in nulls, or drops the rest. Make the two lists match.',
      });
    }
    for (const [i, { type, constant }] of fields.entries()) {
      const [target, { start }] = [slots[i]?.type, targets[i] ?? first];
      const finding = await conversionFinding(prober, type, target, start);
      if (finding || !target || !constant || prober.schema.isRow(target)) this.checker.report(finding);
      else await this.convertConstant(constant, { type: typeSql(target) }, start);
    }
  }

  private async convertConstant(value: string, slot: Slot, offset: number): Promise<void> {
    const { prober, routine } = this.checker;
    const fault = await assignmentFault(prober, slot, value);
    if (isBadValue(fault)) this.checker.report(fromFault(fault, routine, offset));
  }

  private environment(scope: Scope): Environment {
    return { scope, records: this.records, variablesWin: this.conflict === 'use_variable' };
  }
}

/** The name in a node that may be a variable. */
export function nameIn(node: Node | undefined): string[] {
  const parameter = as(node, 'ParamRef');
  return parameter ? [`$${parameter.number ?? 0}`] : namesOf(as(node, 'ColumnRef')?.fields);
}

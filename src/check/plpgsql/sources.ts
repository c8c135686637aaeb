import { count } from '../../diagnostics/words.js';
import { as, parseSql, type Node } from '../../sql/ast.js';
import { tokenize } from '../../sql/lexer.js';
import type { Source, Span } from '../../sql/plpgsql/tree.js';
import { splitScript } from '../../sql/script.js';
import { literalIn } from '../conversions.js';
import { failsWith } from '../findings.js';
import type { Probe } from '../probe.js';
import { Scope, type Shape, type Variable } from '../scope.js';
import { pieceAt, type Piece } from '../statements.js';
import { taintOf, type Taint } from './taint.js';
import { ANY_NAME, templateOf, withStrings, type Template } from './templates.js';
import { nameIn, type Values } from './values.js';

export interface Rows {
  /** Nothing if it cannot be known. */
  readonly shape?: Shape | undefined;
  /** It is a command that gives none at all. */
  readonly isNone?: boolean;
  readonly tree?: Node | undefined;
}

/** Checks the queries and commands of a PL/pgSQL body, static and dynamic. */
export class Sources {
  private readonly tainted = new Map<Variable, Taint>();
  private readonly templates = new WeakMap<Shape, Template>();

  constructor(private readonly values: Values) {}

  /** Gives a variable a value, and notes what text that is. */
  async assign(variable: Variable, span: Span, scope: Scope): Promise<void> {
    const value = await this.values.expression(span, scope);
    const taint = taintOf(value.node, scope, this.tainted);
    if (taint) this.tainted.set(variable, taint);
    else this.tainted.delete(variable);
    const template =
      /^(?:text|varchar)$/i.test(variable.type ?? '') && this.templateOf(value.node, span, scope);
    await this.values.fill(variable, value, scope);
    if (!template) return;
    const held: Shape = { fields: [] };
    this.templates.set(held, template);
    this.values.records.set(variable, [held]);
  }

  /** `gap` is an INTO clause, which is no part of the SQL. */
  query(span: Span, scope: Scope, gap?: Span): Promise<Rows> {
    const text = this.values.textOf(span);
    const sql = gap
      ? text.slice(0, gap.start - span.start) +
        ' '.repeat(gap.end - gap.start) +
        text.slice(gap.end - span.start)
      : text;
    return this.run(pieceAt(sql, span.start), scope);
  }

  async dynamic({ command, using }: Source & { kind: 'dynamic' }, scope: Scope): Promise<Rows> {
    const { values } = this;
    const { checker } = values;
    const { node } = await values.expression(command, scope);
    const parameters = new Scope();
    for (const [i, span] of using.entries()) {
      const { type } = await values.expression(span, scope);
      const plain = /^\d{1,9}$/.test(values.textOf(span)) ? 'integer' : undefined;
      parameters.add(
        plain ? { name: `$${i + 1}`, type: plain } : checker.prober.schema.variable(`$${i + 1}`, type),
      );
    }
    this.reportInjection(node, command, scope);
    if (/^null$/i.test(values.textOf(command)))
      checker.report(
        failsWith('22004', command.start, 'the text for EXECUTE is null', 'Give it a statement.'),
      );

    const template = this.templateOf(node, command, scope);
    const rows = template && (await this.execute(template, parameters, using));
    if (rows) return rows;
    checker.passedOver++;
    if (/\b(?:create|alter)\s/i.test(checker.routine.body.slice(0, command.end)))
      checker.excuseMissingObjects();
    return {};
  }

  private async run(piece: Piece, scope: Scope): Promise<Rows> {
    const { checker } = this.values;
    const probe = await this.values.statement(piece, scope);
    await checker.follow(probe);
    return this.rowsOf(probe, piece);
  }

  private rowsOf({ tree, columns, isVague }: Probe, { sql }: Piece): Rows {
    // What these give depends on what has been opened or prepared, or goes to variables.
    if (!tree || !columns || 'CallStmt' in tree || 'FetchStmt' in tree || 'ExecuteStmt' in tree)
      return { tree };
    if (columns.length === 0 && !('SelectStmt' in tree)) return { tree, isNone: true };
    // A value of unknown type has gone in as a bare null, which the server takes for text.
    if (isVague && /\.\s*\*/.test(sql)) return { tree };
    const targets = as(tree, 'SelectStmt')?.targetList ?? [];
    const fields = this.values.checker.prober.schema.fieldsOf(columns).map((field, i) => {
      const isPlain = targets.length === columns.length && !sql.includes('*');
      return { ...field, constant: isPlain ? literalIn(as(targets[i], 'ResTarget')?.val) : undefined };
    });
    return {
      tree,
      shape: { fields: isVague ? fields.map(({ name }) => ({ name, type: undefined })) : fields },
    };
  }

  /** Nothing if its holes keep it from being checked. */
  private async execute(
    template: Template,
    parameters: Scope,
    using: readonly Span[],
  ): Promise<Rows | undefined> {
    const { checker } = this.values;
    const { statements, unclosed } = splitScript(template.sql);
    let rows: Rows | undefined;
    for (const { text: sql, start } of unclosed ? [{ text: template.sql, start: 0 }] : statements) {
      const piece: Piece = { sql, place: (offset = 0) => template.place(start + offset) };
      if (template.hasNames) return this.withAnyNames(piece, parameters);
      // Some places take only a plain string.
      if (template.hasValues && !parseSql(sql) && parseSql(withStrings(sql))) return undefined;
      rows = await this.run(piece, parameters);
      if (as(rows.tree, 'SelectStmt')?.intoClause)
        checker.report(
          failsWith(
            '0A000',
            piece.place(),
            'EXECUTE cannot run SELECT ... INTO',
            "Put INTO after the text: execute '...' into a_variable",
          ),
        );
    }
    const used = new Set(
      tokenize(template.sql).flatMap(({ kind, value }) => (kind === 'parameter' ? value : [])),
    );
    const spare = using.find((_, i) => !used.has(`$${i + 1}`));
    if (spare) {
      const message = `USING gives ${count(using.length, 'value')}, and the statement uses ${used.size}`;
      checker.report({
        code: 'spare-value',
        offset: spare.start,
        message,
        remedy: 'Remove this one, or use it.',
      });
    }
    return rows;
  }

  /** Any name may be a table's, an alias's or a keyword, so only another table that is missing proves anything. */
  private async withAnyNames(piece: Piece, scope: Scope): Promise<undefined> {
    const { checker } = this.values;
    const { fault } = await checker.prober.probe(piece.sql, { scope, records: new Map() });
    const { routine, message = '' } = fault?.error ?? {};
    if (routine === 'parserOpenTable' && !message.includes(ANY_NAME) && !/\bwith\b/i.test(piece.sql))
      await this.values.statement(piece, scope);
    return undefined;
  }

  private templateOf(node: Node | undefined, span: Span, scope: Scope): Template | undefined {
    return templateOf(node, span, this.values.checker.routine.body, (each) => {
      const variable =
        nameIn(each).length > 0 ? this.values.wholeOf({ parts: nameIn(each) }, scope) : undefined;
      const [held, other] = (variable && this.values.records.get(variable)) ?? [];
      return held && !other ? this.templates.get(held) : undefined;
    });
  }

  private reportInjection(node: Node | undefined, { start }: Span, scope: Scope): void {
    const taint = taintOf(node, scope, this.tainted);
    if (!taint?.isJoined) return;
    this.values.checker.report({
      code: 'concatenated-execute',
      offset: start,
      message: `argument "${taint.argument}" is joined into the text that EXECUTE runs`,
      remedy: 'A caller could inject SQL. Pass it with USING, or through format() with %L or %I.',
    });
  }
}

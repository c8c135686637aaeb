import { as } from '../../sql/ast.js';
import { reachesEnd } from '../../sql/plpgsql/flow.js';
import type { Body } from '../../sql/plpgsql/parse.js';
import {
  descendantsOf,
  targetsOf,
  type Of,
  type Source,
  type Span,
  type Statement,
} from '../../sql/plpgsql/tree.js';
import { alwaysCommits } from '../commits.js';
import { failsWith, softened } from '../findings.js';
import { isCursor, Scope, type Records } from '../scope.js';
import type { StatementChecker } from '../statements.js';
import { unsetOutputs, unusedVariables, Uses } from './advice.js';
import {
  calleeOf,
  checkDiagnostics,
  checkForeach,
  checkOutputs,
  checkRaise,
  checkRange,
} from './commands.js';
import { Cursors } from './cursors.js';
import { Declarations } from './declarations.js';
import { afterHandlers } from './handlers.js';
import { checkEnd, checkReturn, checkReturnQuery, type Serving } from './results.js';
import { Sources, type Rows } from './sources.js';
import { Values } from './values.js';
import { outermostScope } from './variables.js';

/** A condition that asks whether something exists makes it sound to use that thing. */
const ASKS_THE_CATALOG =
  /\b(?:to_reg\w+|pg_(?:extension|class|proc|type|tables|views|namespace|attribute|indexes|matviews)|information_schema|(?:server|pg)_version\w*)\b/i;
const CATCHES_MISSING = /\b(?:undefined_|invalid_schema_name|42P01|42703|42883)/i;

const BOOLEAN = { type: 'boolean' };

function merge(states: readonly Records[]): Records {
  const [first = new Map() as Records] = states;
  const known = [...first.keys()].filter((variable) => states.every((state) => state.has(variable)));
  return new Map(
    known.map((variable) => [variable, [...new Set(states.flatMap((state) => state.get(variable) ?? []))]]),
  );
}

/** Where a statement stands. */
interface Place {
  readonly scope: Scope;
  readonly isHandling: boolean;
  /** What keeps it from ending the transaction. */
  readonly obstacle: string | undefined;
}

/** Visits every statement of a PL/pgSQL body, on every branch. */
class Walk {
  private readonly sources: Sources;
  private readonly cursors: Cursors;
  private readonly declarations: Declarations;

  constructor(
    private readonly values: Values,
    private readonly uses: Uses,
    private readonly serving: Serving,
    private readonly checker: StatementChecker = values.checker,
  ) {
    this.sources = new Sources(values);
    this.cursors = new Cursors(values);
    this.declarations = new Declarations(values, this.sources, this.cursors);
  }

  async sequence(statements: readonly Statement[], place: Place): Promise<void> {
    const { checker } = this;
    // Each level of nesting starts on a fresh stack.
    await Promise.resolve();
    for (const [i, statement] of statements.entries()) {
      await this.statement(statement, place, statements[i - 1]);
      const [next, further] = statements.slice(i + 1, i + 3);
      if (!next || reachesEnd(checker.routine.body, statement)) continue;
      // A last RETURN is often there for safety, and a trigger's body is given one.
      if (next.kind !== 'return' || further)
        checker.report({
          code: 'unreachable-code',
          offset: next.start,
          message: 'this can never run',
          remedy: 'Remove it, or move it up.',
        });
      const found = checker.findings.length;
      for (const each of statements.slice(i + 1)) await this.statement(each, place);
      checker.findings.push(
        ...checker.findings.splice(found).flatMap((each) => softened(each, 'The statement can never run.')),
      );
      return;
    }
  }

  private async statement(statement: Statement, place: Place, previous?: Statement): Promise<unknown> {
    const { values, cursors } = this;
    const { scope, isHandling } = place;
    const { start } = statement;
    switch (statement.kind) {
      case 'block':
        return this.block(statement, { ...place, scope: new Scope(statement.label, scope) });
      case 'branch':
        return this.branch(statement, place, previous);
      case 'loop':
        return this.loop(statement, { ...place, scope: new Scope(statement.label, scope) });
      case 'exit':
      case 'continue':
        return statement.condition && values.converted(statement.condition, scope, BOOLEAN);
      case 'assign': {
        const whole = statement.accessors ? undefined : values.wholeOf(statement.target, scope);
        if (whole) return this.sources.assign(whole, statement.value, scope);
        return values.converted(
          statement.value,
          scope,
          await values.slotOf(statement.target, scope, statement.accessors),
        );
      }
      case 'return':
      case 'return next':
        return checkReturn(values, statement, scope, this.serving);
      case 'return query':
        return checkReturnQuery(this.checker, await this.rows(statement.source, scope, start), start);
      case 'open':
        return cursors.open(statement.cursor, await this.rows(statement.source, scope, start), scope, start);
      case 'move':
        return cursors.fetch(statement.cursor, scope, start);
      case 'close':
        return cursors.close(statement.cursor, scope, start);
      case 'run':
        return this.run(statement, place);
      case 'perform': {
        const { tree } = await values.select(statement.value, scope);
        return values.suspectLostSemicolon(
          as(as(tree, 'SelectStmt')?.targetList?.at(-1), 'ResTarget')?.name,
          statement.value,
        );
      }
      case 'raise':
        return checkRaise(values, statement, scope, isHandling);
      case 'assert':
        for (const [i, value] of statement.values.entries())
          await values.converted(value, scope, i === 0 ? BOOLEAN : undefined);
        return undefined;
      case 'diagnostics':
        return checkDiagnostics(values, statement, scope, isHandling);
      case 'transaction':
        return this.endTransaction(start, place, 'cannot end its transaction');
      case 'null':
        return undefined;
    }
  }

  /** Walks each path from the same state, and leaves the state that any of them may give. */
  private async eitherOf(paths: readonly (() => Promise<void>)[]): Promise<void> {
    const before = this.values.records;
    const after: Records[] = [];
    for (const path of paths) {
      this.values.records = new Map(before);
      await path();
      after.push(this.values.records);
    }
    this.values.records = merge(after);
  }

  /** Forgets the shape of each record that these statements may fill, and the state of each cursor that they use. */
  private forgetChanged(statements: readonly Statement[], scope: Scope): void {
    const span = { start: statements[0]?.start ?? 0, end: statements.at(-1)?.end ?? 0 };
    for (const variable of this.values.records.keys()) {
      const { others, isPassed } = this.uses.of(variable.name, span);
      if (isPassed || (isCursor(variable) && others > 0)) this.values.records.delete(variable);
    }
    for (const target of this.values.records.size > 0
      ? statements.flatMap(descendantsOf).flatMap(targetsOf)
      : []) {
      const variable = this.values.wholeOf(target, scope);
      if (variable) this.values.records.delete(variable);
    }
  }

  private async block(block: Of<'block'>, place: Place): Promise<void> {
    const { values, checker } = this;
    const [{ label, declarations, body, handlers }, { scope }] = [block, place];
    for (const declaration of declarations) await this.declarations.declare(declaration, scope);
    checker.findings.push(...unusedVariables(checker.routine.body, block, this.uses));
    const handling = new Scope(undefined, scope);
    for (const name of ['sqlstate', 'sqlerrm']) handling.add({ name, type: 'text' });
    const guarded =
      handlers.length > 0
        ? { ...place, obstacle: place.obstacle ?? 'a block with an exception handler' }
        : place;
    await this.eitherOf([
      async () => {
        const found = checker.findings.length;
        const catchesMissing = handlers.some(({ conditions }) =>
          CATCHES_MISSING.test(values.textOf(conditions)),
        );
        await this.checker.excusing(catchesMissing, () => this.sequence(body, guarded));
        if (handlers.length > 0)
          checker.findings.push(...(await afterHandlers(values, handlers, checker.findings.splice(found))));
      },
      ...handlers.map((handler) => () => {
        this.forgetChanged(body, scope);
        return this.sequence(handler.body, { ...place, scope: handling, isHandling: true });
      }),
    ]);
    // An EXIT may leave it at any point.
    if (label !== undefined) this.forgetChanged([block], scope);
  }

  private async branch(
    { subject, branches, otherwise }: Of<'branch'>,
    place: Place,
    previous: Statement | undefined,
  ): Promise<void> {
    const [{ values }, { scope }] = [this, place];
    const hasSubject = subject !== undefined && (await values.expression(subject, scope)).type !== undefined;
    for (const { condition } of branches) {
      if (!subject) await values.converted(condition, scope, BOOLEAN);
      else if (hasSubject)
        await values.select(condition, scope, `select (${values.textOf(subject)}) in (`, '\n)');
      else await values.select(condition, scope);
    }
    // FOUND is the answer of the statement before.
    const asked = branches.map(({ condition }) =>
      previous && /\bfound\b/i.test(values.textOf(condition)) ? previous : condition,
    );
    const isGuard = [...asked, ...branches.map(({ condition }) => condition)].some((span) =>
      ASKS_THE_CATALOG.test(values.textOf(span)),
    );
    const bodies = [...branches.map(({ body }) => body), ...(otherwise ? [otherwise] : [])];
    await this.checker.excusing(isGuard, () =>
      this.eitherOf(bodies.map((body) => () => this.sequence(body, place))),
    );
    if (isGuard && bodies.flat().some(({ kind }) => kind === 'return')) this.checker.excuseMissingObjects();
  }

  private async loop({ head, body, start }: Of<'loop'>, place: Place): Promise<void> {
    const [{ values, cursors }, { scope }] = [this, place];
    if (head.kind === 'range') await checkRange(values, head.bounds, scope);
    if (head.kind === 'range') scope.add({ name: head.name, type: 'integer' });
    const { shape, tree } = head.kind === 'rows' ? await this.rows(head.source, scope, start) : {};
    const cursor = head.kind === 'rows' && head.source.kind === 'cursor' ? head.source.name : undefined;
    if (cursor) cursors.requireClosed(cursor, scope, start);
    if (cursor) cursors.forget(cursor, scope);
    this.forgetChanged(body, scope);
    if (head.kind === 'while') await values.converted(head.condition, scope, BOOLEAN);
    if (head.kind === 'elements') await checkForeach(values, head, scope);
    if (head.kind === 'rows') {
      if (cursor) scope.add({ name: head.targets[0]?.parts[0] ?? '', isRecord: true });
      await values.receive(head.targets, shape, scope);
    }
    const isWriting = tree && /^(?:Insert|Update|Delete|Merge)Stmt$/.test(Object.keys(tree).join());
    const inside = isWriting
      ? { ...place, obstacle: place.obstacle ?? 'a loop over the rows of a write' }
      : place;
    await this.eitherOf([() => this.sequence(body, inside), () => Promise.resolve()]);
  }

  /** For a statement that needs rows. */
  private async rows(source: Source, scope: Scope, offset: number, gap?: Span): Promise<Rows> {
    const rows = await this.execute(source, scope, gap);
    if (rows.isNone)
      this.checker.report({
        ...failsWith('42601', offset, 'the statement gives no rows to read', 'Add RETURNING.'),
        code: 'shape-mismatch',
      });
    return rows;
  }

  private execute(source: Source, scope: Scope, gap?: Span): Promise<Rows> {
    if (source.kind === 'cursor') return this.cursors.query(source.name, source.args, scope);
    return source.kind === 'query'
      ? this.sources.query(source.sql, scope, gap)
      : this.sources.dynamic(source, scope);
  }

  private async run({ source, into, gap, start }: Of<'run'>, place: Place): Promise<void> {
    const [{ values, checker }, { scope }] = [this, place];
    if (source.kind === 'cursor')
      return values.receive(into ?? [], this.cursors.fetch(source.name, scope, start), scope);
    const { shape, tree } = await (into ? this.rows(source, scope, start, gap) : this.execute(source, scope));
    const fails = (state: string, message: string, remedy: string): void =>
      checker.report({ ...failsWith(state, start, message, remedy), code: 'shape-mismatch' });
    if (into) await values.receive(into, shape, scope);
    if (source.kind === 'dynamic') return;

    if (!into && shape)
      fails(
        '42601',
        'the query has no destination for its rows',
        'Add INTO, or use PERFORM or RETURN QUERY.',
      );
    const insert = as(tree, 'InsertStmt');
    if (into && !insert?.onConflictClause && as(insert?.selectStmt, 'SelectStmt')?.valuesLists?.[1])
      fails('P0003', 'the statement returns several rows, and INTO takes one', 'Loop over it with FOR.');
    const call = as(tree, 'CallStmt');
    if (!call) return;
    await checkOutputs(values, call, scope, start);
    const callee = calleeOf(call, checker.prober.schema);
    if (callee && alwaysCommits(callee, checker.prober.schema))
      this.endTransaction(start, place, 'cannot call a procedure that ends the transaction');
    else this.cursors.forgetAll();
  }

  private endTransaction(offset: number, { obstacle }: Place, problem: string): void {
    this.cursors.forgetAll();
    if (obstacle)
      this.checker.report(
        failsWith(
          '2D000',
          offset,
          `${obstacle} ${problem}`,
          'Leave that to the caller, or to a plain procedure.',
        ),
      );
  }
}

export async function walkBody(
  checker: StatementChecker,
  { block, conflict }: Body,
  serving: Serving,
): Promise<void> {
  const { routine, prober } = checker;
  const { kind, definer, settings, body } = routine;
  const setting = settings.find(([name]) => name === 'plpgsql.variable_conflict')?.[1];
  const obstacle =
    kind === 'function'
      ? 'a function'
      : definer
        ? 'a procedure with definer security'
        : settings.length > 0
          ? 'a procedure with settings'
          : undefined;
  const uses = new Uses(body, block);
  const scope = outermostScope(routine, prober.schema, serving.table);
  await new Walk(new Values(checker, conflict ?? setting ?? 'error'), uses, serving).sequence([block], {
    scope,
    isHandling: false,
    obstacle,
  });
  checkEnd(checker, block, serving);
  checker.findings.push(...unsetOutputs(routine, block, uses));
}

import type { Relation } from '../../objects/catalog.js';
import { isOutput } from '../../objects/routine/definition.js';
import { TRIGGER_EVENTS, type TriggerEvent } from '../../sql/events.js';
import { reachesEnd } from '../../sql/plpgsql/flow.js';
import type { Body } from '../../sql/plpgsql/parse.js';
import {
  descendantsOf,
  type Block,
  type Statement,
  type Target,
  type VariableDeclaration,
} from '../../sql/plpgsql/tree.js';
import { isBuiltin, typeSql } from '../../sql/types.js';
import { Scope, type Records } from '../scope.js';
import { countFinding, exactFinding, orderFinding, resultColumns } from '../shapes.js';
import type { StatementChecker } from '../statements.js';
import { Values } from './values.js';
import { declaredVariable, outermostScope } from './variables.js';

type Of<Kind extends Statement['kind']> = Statement & { kind: Kind };

/** A condition that asks whether something exists makes it sound to use that thing. */
const ASKS_THE_CATALOG =
  /\b(?:to_reg\w+|pg_(?:extension|class|proc|type|tables|views|namespace|attribute)|information_schema|server_version\w*)\b/i;
const CATCHES_MISSING = /^(?:undefined_|invalid_schema_name|42P01|42703|42883)/i;

function merge(states: readonly Records[]): Records {
  const [first = new Map() as Records] = states;
  const known = [...first.keys()].filter((variable) => states.every((state) => state.has(variable)));
  return new Map(
    known.map((variable) => [variable, [...new Set(states.flatMap((state) => state.get(variable) ?? []))]]),
  );
}

function targetsOf(statement: Statement): readonly Target[] {
  if (statement.kind === 'assign') return [statement.target];
  if (statement.kind === 'run') return statement.into ?? [];
  return statement.kind === 'loop' && 'targets' in statement.head ? statement.head.targets : [];
}

/** Visits every statement of a PL/pgSQL body, on every branch. */
class Walk {
  private readonly values: Values;
  private guardedBlocks = 0;

  constructor(
    private readonly checker: StatementChecker,
    conflict: string,
  ) {
    this.values = new Values(checker, conflict);
  }

  async sequence(statements: readonly Statement[], scope: Scope): Promise<void> {
    // Each level of nesting starts on a fresh stack.
    await Promise.resolve();
    for (const statement of statements) await this.statement(statement, scope);
  }

  private async statement(statement: Statement, scope: Scope): Promise<unknown> {
    const { values } = this;
    switch (statement.kind) {
      case 'block':
        return this.block(statement, new Scope(statement.label, scope));
      case 'branch':
        return this.branch(statement, scope);
      case 'loop':
        return this.loop(statement, new Scope(statement.label, scope));
      case 'exit':
      case 'continue':
        return statement.condition && values.expression(statement.condition, scope);
      case 'assign':
        if (!statement.accessors) return values.assign(statement.target, statement.value, scope);
        await values.expression({ start: statement.target.start, end: statement.accessors.end }, scope);
        return values.expression(statement.value, scope);
      case 'return':
      case 'return next':
        return statement.value && values.converted(statement.value, scope, this.resultSql());
      case 'return query':
        return this.returnQuery(statement, scope);
      case 'open': {
        const cursor = scope.find([statement.cursor])?.variable;
        const columns = await values.rows(statement.source, scope);
        // It may be opened for other queries on other branches.
        const isAgain = statement.source.kind !== 'cursor' && cursor && values.cursors.has(cursor);
        return cursor && values.cursors.set(cursor, isAgain ? undefined : columns);
      }
      case 'run':
        return this.run(statement, scope);
      case 'perform':
        return values.select(statement.value, scope);
      case 'evaluate':
        for (const value of statement.values) await values.expression(value, scope);
        return statement.errcode && this.checker.checkCondition(statement.errcode);
      case 'transaction':
        return this.transaction(statement);
    }
  }

  private async declare(declaration: VariableDeclaration, scope: Scope): Promise<void> {
    const { values, checker } = this;
    const { name } = declaration;
    if (declaration.kind === 'alias') {
      scope.add(scope.find(declaration.of)?.variable ?? { name }, name);
    } else if (declaration.kind === 'variable') {
      const variable = await declaredVariable(name, values.textOf(declaration.type), scope, checker.prober);
      // The value is read before the variable hides an outer one of its name.
      if (declaration.value) await values.initialise(variable, declaration.value, scope);
      scope.add(variable);
    } else {
      const inner = new Scope(name, scope);
      for (const each of declaration.parameters)
        inner.add(await declaredVariable(each.name, values.textOf(each.type), scope, checker.prober));
      const cursor = scope.add({ name, type: 'refcursor' });
      values.cursors.set(
        cursor,
        await this.lateBound(() => values.rows({ kind: 'query', sql: declaration.query }, inner)),
      );
    }
  }

  /** A cursor's query is analysed when it is opened, by when the body may have made what it reads. */
  private lateBound<T>(work: () => Promise<T>): Promise<T> {
    return this.excusing(/\bcreate\s/i.test(this.checker.routine.body), work);
  }

  private async excusing<T>(isExcused: boolean, work: () => Promise<T>): Promise<T> {
    if (!isExcused) return work();
    const { excused } = this.checker;
    this.checker.excuseMissingObjects();
    const result = await work();
    this.checker.excused = excused;
    return result;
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

  /** Forgets the shape of each record that these statements may fill. */
  private forgetFilled(statements: readonly Statement[], scope: Scope): void {
    for (const { parts } of statements.flatMap(descendantsOf).flatMap(targetsOf)) {
      const found = scope.find(parts);
      if (found?.rest.length === 0) this.values.records.delete(found.variable);
    }
  }

  private async block({ declarations, body, handlers }: Block, scope: Scope): Promise<void> {
    for (const declaration of declarations) await this.declare(declaration, scope);
    const catchesMissing = handlers.some(({ conditions }) =>
      conditions.some((condition) => CATCHES_MISSING.test(condition)),
    );
    const handling = new Scope(undefined, scope);
    for (const name of ['sqlstate', 'sqlerrm']) handling.add({ name, type: 'text' });
    await this.eitherOf([
      async () => {
        this.guardedBlocks += Math.sign(handlers.length);
        await this.excusing(catchesMissing, () => this.sequence(body, scope));
        this.guardedBlocks -= Math.sign(handlers.length);
      },
      ...handlers.map((handler) => () => {
        this.forgetFilled(body, scope);
        return this.sequence(handler.body, handling);
      }),
    ]);
  }

  private async branch({ subject, branches, otherwise }: Of<'branch'>, scope: Scope): Promise<void> {
    const { values } = this;
    const hasSubject = subject !== undefined && (await values.expression(subject, scope)).type !== undefined;
    for (const { condition } of branches) {
      if (!subject) await values.expression(condition, scope);
      else
        await values.select(
          condition,
          scope,
          hasSubject ? `select (${values.textOf(subject)}) in (` : undefined,
          hasSubject ? '\n)' : '',
        );
    }
    const isGuard = branches.some(({ condition }) => ASKS_THE_CATALOG.test(values.textOf(condition)));
    const bodies = [...branches.map(({ body }) => body), ...(otherwise ? [otherwise] : [])];
    await this.excusing(isGuard, () => this.eitherOf(bodies.map((body) => () => this.sequence(body, scope))));
    if (isGuard && bodies.flat().some(({ kind }) => kind === 'return')) this.checker.excuseMissingObjects();
  }

  private async loop({ head, body }: Of<'loop'>, scope: Scope): Promise<void> {
    const { values } = this;
    if (head.kind === 'range') {
      for (const bound of head.bounds) await values.converted(bound, scope, '(null::integer)');
      scope.add({ name: head.name, type: 'integer' });
    }
    const columns = head.kind === 'rows' ? await values.rows(head.source, scope) : undefined;
    const array = head.kind === 'elements' ? (await values.expression(head.array, scope)).type : undefined;
    this.forgetFilled(body, scope);
    if (head.kind === 'while') await values.expression(head.condition, scope);
    if (head.kind === 'rows') {
      if (head.source.kind === 'cursor') scope.add({ name: head.targets[0]?.parts[0] ?? '', isRecord: true });
      await values.receive(head.targets, columns, scope);
    }
    if (head.kind === 'elements') {
      await values.receive(head.targets, undefined, scope);
      if (
        array &&
        !this.checker.prober.schema.baseOf(array).array &&
        !this.checker.prober.schema.isPseudo(array) &&
        !/vector$/.test(array.name[1])
      ) {
        this.checker.report({
          code: 'shape-mismatch',
          offset: head.array.start,
          message: `FOREACH needs an array, not ${typeSql(array)}`,
          remedy: 'Loop over a query with FOR instead.',
        });
      }
    }
    await this.eitherOf([() => this.sequence(body, scope), () => Promise.resolve()]);
  }

  private async run({ source, into, gap, start }: Of<'run'>, scope: Scope): Promise<void> {
    const columns = await this.values.rows(source, scope, gap);
    const mismatch = (message: string, remedy: string): void =>
      this.checker.report({ code: 'shape-mismatch', offset: start, message, remedy });
    if (into && columns?.length === 0)
      mismatch('the statement gives no rows to put INTO anything', 'Add RETURNING.');
    else if (into) await this.values.receive(into, columns, scope);
    else if (columns?.length)
      mismatch('the query has no destination for its rows', 'Add INTO, or use PERFORM or RETURN QUERY.');
  }

  private resultSql(): string | undefined {
    const { routine, prober } = this.checker;
    const type = routine.returns && prober.schema.variable('', routine.returns).type;
    return type && `(null::${type})`;
  }

  private async returnQuery({ source, start }: Of<'return query'>, scope: Scope): Promise<void> {
    const { checker } = this;
    const { schema } = checker.prober;
    const [actual, expected] = [
      await this.values.rows(source, scope),
      resultColumns(checker.routine, schema),
    ];
    if (!actual || !expected) return;
    checker.report(
      countFinding('the result', expected.length, actual.length, start) ??
        exactFinding(expected, actual, schema, start),
    );
    checker.report(orderFinding(expected, actual, start));
  }

  private transaction({ start }: Statement): void {
    const { kind, definer, settings } = this.checker.routine;
    const obstacle = [
      kind === 'function' && 'a function',
      definer && 'a procedure with definer security',
      settings.length > 0 && 'a procedure with settings',
      this.guardedBlocks > 0 && 'a block with an exception handler',
    ].find(Boolean);
    if (obstacle)
      this.checker.report({
        code: 'broken-body',
        offset: start,
        message: `${obstacle} cannot end its transaction`,
        remedy: 'Leave that to the caller, or to a plain procedure.',
      });
  }
}

/** A trigger function that nothing uses yet is faulted only if it suits no event. */
function missesReturn(
  { routine, prober }: StatementChecker,
  block: Statement,
  events: readonly TriggerEvent[],
): boolean {
  const misses = (event?: TriggerEvent): boolean => reachesEnd(routine.body, block, prober.schema, event);
  if (events.length > 0) return events.some(misses);
  const isTrigger = routine.returns && isBuiltin(routine.returns, 'trigger');
  return isTrigger ? TRIGGER_EVENTS.every(misses) : misses();
}

/** `table` is the one that a trigger function is being checked for, and `events` those that it serves there. */
export async function walkBody(
  checker: StatementChecker,
  { block, conflict }: Body,
  table: Relation | undefined,
  events: readonly TriggerEvent[],
): Promise<void> {
  const { routine, prober } = checker;
  const setting = routine.settings.find(([name]) => name === 'plpgsql.variable_conflict')?.[1];
  await new Walk(checker, conflict ?? setting ?? 'error').sequence(
    [block],
    outermostScope(routine, prober.schema, table),
  );

  const { returns, returnsSet, parameters } = routine;
  const mustReturn =
    returns !== undefined &&
    !returnsSet &&
    !isBuiltin(returns, 'void', 'event_trigger') &&
    !parameters.some(isOutput);
  if (mustReturn && missesReturn(checker, block, events)) {
    checker.report({
      code: 'missing-return',
      offset: block.close,
      message: 'control can reach the end of the function without a RETURN',
      remedy: 'Return a value, or raise, on every branch.',
    });
  }
}

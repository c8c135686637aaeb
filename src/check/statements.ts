import type { ResultColumn } from '../database/connection.js';
import { suggest } from '../diagnostics/words.js';
import { isOutput, type RoutineDefinition } from '../objects/routine/definition.js';
import { as, findAll, namesOf, walk, type Node } from '../sql/ast.js';
import { is, tokenize } from '../sql/lexer.js';
import { ident, literal } from '../sql/quote.js';
import { fromFault, type BodyFinding } from './findings.js';
import type { Environment, Probe, Prober } from './probe.js';
import type { Reference } from './references.js';
import type { Meaning } from './scope.js';

const NO_SUCH_OBJECT = ['42P01', '42703', '42883', '42704', '3F000'];
/** In a statement, or in the text of one that is being put together for EXECUTE. */
const SETS_PATH =
  /\bset_config\b.*\bsearch_path\b|\b(?:re)?set\s+(?:local\s+|session\s+)?(?:search_path\b|schema\s+')/is;

export function missingField(
  variable: string,
  { field, known }: Extract<Meaning, { kind: 'missing' }>,
  offset: number,
): BodyFinding {
  return {
    code: 'broken-body',
    offset,
    message: `"${variable}" has no field "${field}"`,
    remedy: suggest(field, known) ?? `Its fields are: ${[...new Set(known)].join(', ')}.`,
  };
}

function writes(tree: Node | undefined): boolean {
  let found = false;
  walk(
    tree,
    (key) => (found ||= /^(?:Insert|Update|Delete|Merge|Truncate|Create|CreateTableAs|Drop)Stmt$/.test(key)),
  );
  return found;
}

/** What the checks of one body share, whatever its language. */
export class StatementChecker {
  readonly findings: BodyFinding[] = [];
  /** How many statements could not be checked. */
  passedOver = 0;
  /** Codes that prove nothing here: the body tests for, or makes, the things that it uses. */
  excused: readonly string[] = [];
  private isPathUnknown = false;

  constructor(
    readonly prober: Prober,
    readonly routine: RoutineDefinition,
    /** The names of tables that some body creates as it runs. */
    private readonly passingTables: ReadonlySet<string>,
  ) {}

  report(finding: BodyFinding | undefined): void {
    if (finding) this.findings.push(finding);
  }

  excuseMissingObjects(): void {
    this.excused = NO_SUCH_OBJECT;
  }

  /** `at` is the body's offset of the start of `sql`, and `from` that of the part that the user wrote. */
  async check(sql: string, at: number, environment: Environment, from: number = at): Promise<Probe> {
    const probe = await this.prober.probe(sql, environment);
    const place = (offset = 0): number => Math.max(from, at + offset);
    for (const { reference, meaning } of probe.missing)
      this.report(missingField(reference.variable.name, meaning, place(reference.start)));

    const fault = probe.fault?.error ?? (await this.prober.conflictFault(probe));
    if (fault && this.isProved(fault.code, probe, sql)) {
      this.report(fromFault(fault, this.routine, place(probe.fault?.offset)));
    } else if (fault && probe.missing.length === 0) {
      this.passedOver++;
    }
    this.isPathUnknown ||= SETS_PATH.test(sql);
    if (this.routine.volatility !== 'volatile' && writes(probe.tree)) {
      const remedy = 'PostgreSQL refuses that when it runs. Remove "volatility", or the write.';
      this.report({
        code: 'stable-writes',
        offset: place(),
        message: `a ${this.routine.volatility} function writes`,
        remedy,
      });
    }
    return probe;
  }

  /** In PL/pgSQL, a name that is both a variable and a column is an error. */
  reportAmbiguity({ clashes, tree, columns }: Probe, sql: string, at: number, { scope }: Environment): void {
    const ambiguous = (name: string, offset: number, remedy: string): void =>
      this.report({
        code: 'broken-body',
        offset,
        message: `"${name}" is ambiguous: it is both a variable and a column`,
        remedy,
      });
    for (const { parts, start } of clashes)
      ambiguous(parts.join('.'), at + start, 'Qualify the column with its table, or rename the variable.');

    const inferred = columns ? findAll(as(tree, 'InsertStmt')?.onConflictClause?.infer, 'IndexElem') : [];
    const tokens = inferred.length > 0 ? tokenize(sql) : [];
    for (const { name = '' } of inferred.filter((element) => scope.find([element.name ?? '']))) {
      const token = tokens
        .slice(tokens.findIndex((each) => is(each, 'conflict')))
        .find(({ value }) => value === name);
      ambiguous(
        name,
        at + (token?.start ?? 0),
        'Use ON CONFLICT ON CONSTRAINT, rename the variable, or begin the body with: #variable_conflict use_column',
      );
    }
  }

  /** In SQL, the column wins without a word. */
  reportHidden(clashes: readonly Reference[], at: number): void {
    for (const { parts, start } of clashes.filter((clash) => clash.parts.length === 1)) {
      const name = parts.join('.');
      const remedy = `Write ${this.routine.name[1]}.${name} for the argument, or qualify the column with its table.`;
      this.report({
        code: 'hidden-argument',
        offset: at + start,
        message: `"${name}" here means a column, not the argument`,
        remedy,
      });
    }
  }

  /** PL/pgSQL needs a variable to put each output of a CALL in. */
  reportUnwritable({ tree }: Probe, offset: number): void {
    const call = as(tree, 'CallStmt')?.funccall;
    const [callee, overload] = call ? this.prober.schema.routines(namesOf(call.funcname)) : [];
    if (!callee || overload) return;
    for (const [i, argument] of (call?.args ?? []).entries()) {
      const named = as(argument, 'NamedArgExpr');
      const parameter = named
        ? callee.parameters.find(({ name }) => name === named.name)
        : callee.parameters[i];
      const value = named?.arg ?? argument;
      if (parameter && isOutput(parameter) && !as(value, 'ColumnRef') && !as(value, 'ParamRef')) {
        this.report({
          code: 'shape-mismatch',
          offset,
          message: `"${parameter.name}" is an output of the procedure, but its argument is not a variable`,
          remedy: 'Pass a variable.',
        });
      }
    }
  }

  /** PL/pgSQL looks up the name in `errcode = 'name'` only as it raises. After RAISE itself, it does so at once. */
  async checkCondition({ start, end }: { start: number; end: number }): Promise<undefined> {
    const [, name] = /^'(?![0-9A-Z]{5}')([^']+)'$/.exec(this.routine.body.slice(start, end)) ?? [];
    if (name === undefined) return;
    const fault = await this.prober.attempt(`do ${literal(`begin return; raise ${ident(name)}; end`)}`);
    if (fault?.code === '42704') this.report(fromFault(fault, this.routine, start));
  }

  /** Follows a statement that changes what later ones see. Returns whether it was one. */
  async followDefinition(sql: string, at: number, environment: Environment): Promise<boolean> {
    const [first] = tokenize(sql.slice(0, 40));
    if (!is(first, 'create', 'alter', 'drop', 'set', 'reset')) return false;
    if (is(first, 'set', 'reset')) {
      this.isPathUnknown ||= SETS_PATH.test(sql);
      return true;
    }
    const { tree, sent, columns } = await this.check(sql, at, environment);
    const copy = as(tree, 'CreateTableAsStmt');
    const table = as(tree, 'CreateStmt')?.relation ?? copy?.into?.rel;
    // A body may drop its table on one branch only, so a drop is not followed.
    if (as(tree, 'DropStmt') ?? as(tree, 'IndexStmt')) return true;
    const statement = copy ? `${sent.replace(/\bwith\s+(?:no\s+)?data\s*$/i, '')}\nwith no data` : sent;
    if (table?.relpersistence !== 't' || !columns || (await this.prober.prepare(statement)))
      this.excuseMissingObjects();
    return true;
  }

  private isProved(code: string, { tree, isVague, fault }: Probe, sql: string): boolean {
    if ((this.isPathUnknown ? NO_SUCH_OBJECT : this.excused).includes(code)) return false;
    // Without a tree, nothing stood in for the variables.
    if (!tree) return code === '42601';
    const [name] =
      code === '42P01'
        ? tokenize(sql.slice(fault?.offset ?? 0)).filter((token) => !is(token, 'pg_temp', '.'))
        : [];
    // A sequence is named in a string.
    const [named] = name?.kind === 'string' ? tokenize(name.value.slice(1, -1)).slice(-1) : [name];
    if (named && this.passingTables.has(named.value)) return false;
    return (
      !isVague || code === '42P01' || (code === '42703' && fault?.error.routine === 'errorMissingColumn')
    );
  }
}

export type Columns = readonly ResultColumn[] | undefined;

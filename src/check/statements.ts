import type { ServerFault } from '../database/connection.js';
import { suggest } from '../diagnostics/words.js';
import type { RoutineDefinition } from '../objects/routine/definition.js';
import { as, findAll, offsetsIn, type Node } from '../sql/ast.js';
import { dottedName, is, offsetOfPosition, tokenAt, tokenize } from '../sql/lexer.js';
import { literal } from '../sql/quote.js';
import { equal } from '../support/collections.js';
import { failsWith, fromFault, type BodyFinding } from './findings.js';
import type { Environment, Probe, Prober } from './probe.js';
import { needsVolatile } from './rules/context.js';
import { RULES } from './rules/index.js';
import type { Analysed } from './rules/rule.js';
import type { Meaning } from './scope.js';
import { utilityFault } from './utility.js';

const NO_SUCH_OBJECT = ['42P01', '42703', '42883', '42704', '3F000', '42809'];
/** In a statement, or in the text of one that is being put together for EXECUTE. */
const SETS_PATH =
  /\bset_config\b.*\bsearch_path\b|\b(?:re)?set\s+(?:local\s+|session\s+)?(?:search_path\b|schema\s+')/is;

/** Errors that no variable's type can cause: by their code, or by the server's function that raises them. */
const WHATEVER_THE_TYPES = [
  '42P01',
  '42704',
  '42702',
  '3F000',
  'errorMissingColumn',
  'checkInsertTargets',
  'transformUpdateTargetList',
];

/** SQL for the server, and where each offset in it is in the body. */
export interface Piece {
  readonly sql: string;
  readonly place: (offset?: number) => number;
}

/** `at` is the body's offset of the start of `sql`, and `from` that of the part that the user wrote. */
export const pieceAt = (sql: string, at: number, from: number = at): Piece => ({
  sql,
  place: (offset = 0) => Math.max(from, at + offset),
});

export function missingField(
  variable: string,
  { field, known }: Meaning & { kind: 'missing' },
  offset: number,
): BodyFinding {
  if (!known)
    return failsWith(
      '55000',
      offset,
      `record "${variable}" has not been assigned, so it has no fields yet`,
      'Fill it first, or declare it with a row type.',
    );
  const remedy = suggest(field, known) ?? `Its fields are: ${[...new Set(known)].join(', ')}.`;
  return { ...failsWith('42703', offset, `"${variable}" has no field "${field}"`, remedy), isUnsound: true };
}

const UNTYPED_PARAMETER = '42P18';

/** The server, asked only to describe a statement, would take these for values that are yet to come. */
function strayParameters({ tree, variables }: Probe, { sql, place }: Piece): BodyFinding[] {
  if (
    !sql.includes('$') ||
    !/^(?:Select|Insert|Update|Delete|Merge|Call)Stmt$/.test(Object.keys(tree ?? {}).join())
  )
    return [];
  const offsetOf = offsetsIn(sql);
  return findAll(tree, 'ParamRef')
    .filter(({ location }) => !variables.some(([{ start }]) => start === offsetOf(location)))
    .map(({ number = 0, location }) =>
      failsWith(
        '42P02',
        place(offsetOf(location)),
        `there is no parameter $${number}`,
        'Correct the number, or give it a value.',
      ),
    );
}

/** What the checks of one body share, whatever its language. */
export class StatementChecker {
  readonly findings: BodyFinding[] = [];
  /** How many statements could not be checked. */
  passedOver = 0;
  usesIndexes = false;
  /** Codes that prove nothing here: the body tests for, or makes, the things that it uses. */
  excused: readonly string[] = [];
  private isPathUnknown = false;

  constructor(
    readonly prober: Prober,
    readonly routine: RoutineDefinition,
    /** The names of tables that some body creates as it runs. */
    private readonly passingTables: ReadonlySet<string>,
    private readonly transitions: ReadonlySet<string> = new Set(),
  ) {}

  report(finding: BodyFinding | undefined): void {
    if (finding) this.findings.push(finding);
  }

  excuseMissingObjects(): void {
    this.excused = NO_SUCH_OBJECT;
  }

  /** Excuses them for this work only. */
  async excusing<T>(isExcused: boolean, work: () => Promise<T>): Promise<T> {
    if (!isExcused) return work();
    const { excused } = this;
    this.excuseMissingObjects();
    const result = await work();
    this.excused = excused;
    return result;
  }

  async check(piece: Piece, environment: Environment): Promise<Probe> {
    const { prober, routine } = this;
    const probe = await prober.probe(piece.sql, environment);
    const { tree, columns, sent } = probe;
    const missing = probe.variables.flatMap(([{ variable, start }, meaning]) =>
      meaning.kind === 'missing' ? missingField(variable.name, meaning, piece.place(start)) : [],
    );
    missing.push(...strayParameters(probe, piece));
    this.findings.push(...missing);

    const fault =
      probe.fault?.error ??
      (await prober.conflictFault(probe)) ??
      (tree && (await utilityFault(prober, tree, sent)));
    const offset =
      probe.fault?.offset ??
      (fault?.position && sent === piece.sql ? offsetOfPosition(sent, Number(fault.position)) : undefined);
    if (
      fault &&
      !(fault.code === UNTYPED_PARAMETER && missing.length > 0) &&
      (await this.isProved(fault, probe, piece.sql))
    )
      this.report({
        ...fromFault(fault, routine, piece.place(offset)),
        isUnsound: columns === undefined,
      });
    else if (fault && missing.length === 0) this.passedOver++;
    this.isPathUnknown ||= SETS_PATH.test(piece.sql);

    if (!tree) return probe;
    const analysed = this.analysed(probe, tree, piece);
    for (const rule of fault ? [needsVolatile] : [needsVolatile, ...RULES]) {
      const found = rule(analysed);
      if (Symbol.iterator in found) this.findings.push(...found);
      else for await (const finding of found) this.report(finding);
    }
    return probe;
  }

  /** In PL/pgSQL, a name that is both a variable and a column is an error. */
  reportAmbiguity({ clashes, tree, columns }: Probe, { sql, place }: Piece, { scope }: Environment): void {
    const ambiguous = (name: string, offset: number | undefined, remedy: string): void =>
      this.report({
        ...failsWith(
          '42702',
          place(offset),
          `"${name}" is ambiguous: it is both a variable and a column`,
          remedy,
        ),
        isUnsound: true,
      });
    for (const { parts, start } of clashes)
      ambiguous(parts.join('.'), start, 'Qualify the column with its table, or rename the variable.');

    const inferred = columns ? findAll(as(tree, 'InsertStmt')?.onConflictClause?.infer, 'IndexElem') : [];
    const tokens = inferred.length > 0 ? tokenize(sql) : [];
    for (const { name = '' } of inferred.filter((element) => scope.find([element.name ?? '']))) {
      const token = tokens
        .slice(tokens.findIndex((each) => is(each, 'conflict')))
        .find(({ value }) => value === name);
      ambiguous(
        name,
        token?.start,
        'Use ON CONFLICT ON CONSTRAINT, rename the variable, or begin the body with: #variable_conflict use_column',
      );
    }
  }

  /** In SQL, the column wins without a word. Whoever writes `id = routine.id` knows that. */
  reportHidden({ clashes }: Probe, { sql, place }: Piece): void {
    const routine = this.routine.name[1];
    const tokens = clashes.length > 0 ? tokenize(sql) : [];
    for (const { parts, start } of clashes.filter((clash) => clash.parts.length === 1)) {
      const name = parts.join('.');
      const at = tokens.findIndex((token) => token.start === start);
      const isArgument = (from: number): boolean => equal(dottedName(tokens, from), [routine, name]);
      if (is(tokens[at + 1], '=') && isArgument(at + 2)) continue;
      if (is(tokens[at - 1], '=') && isArgument(at - 4)) continue;
      const remedy = `If you mean the argument, write ${routine}.${name}. If you mean the column, qualify it with its table.`;
      this.report({
        code: 'hidden-argument',
        offset: place(start),
        message: `"${name}" here means a column, not the argument`,
        remedy,
      });
    }
  }

  /** Follows a statement that changes what later ones see. */
  async follow({ tree, sent, columns }: Probe): Promise<void> {
    // A body may drop its table on one branch only, so a drop is not followed.
    if (!is(tokenAt(sent, 0), 'create', 'alter') || as(tree, 'IndexStmt')) return;
    const copy = as(tree, 'CreateTableAsStmt');
    const table = as(tree, 'CreateStmt')?.relation ?? copy?.into?.rel;
    const statement = copy ? `${sent.replace(/\bwith\s+(?:no\s+)?data\s*$/i, '')}\nwith no data` : sent;
    const adds = as(tree, 'AlterTableStmt')?.cmds?.every(
      (each) => as(each, 'AlterTableCmd')?.subtype === 'AT_AddColumn',
    );
    if ((table?.relpersistence !== 't' && !adds) || !columns || (await this.prober.prepare(statement)))
      this.excuseMissingObjects();
  }

  private analysed(probe: Probe, tree: Node, piece: Piece): Analysed {
    const { prober, routine, transitions } = this;
    let offsetOf: ((location: number | undefined) => number) | undefined;
    const inStatement = (location?: number): number => (offsetOf ??= offsetsIn(piece.sql))(location);
    return {
      ...probe,
      tree,
      routine,
      prober,
      transitions,
      offsetOf: inStatement,
      place: (location) => piece.place(inStatement(location)),
      usesIndexes: () => void (this.usesIndexes = true),
      relationOf: ({ relname = '', schemaname } = {}) => {
        const [relation, rival] = prober.schema.relations(relname, schemaname);
        const isHidden =
          findAll(tree, 'CommonTableExpr').some(({ ctename }) => ctename === relname) ||
          transitions.has(relname);
        const mayHaveChanged =
          this.excused.length > 0 || this.isPathUnknown || this.passingTables.has(relname);
        return rival || isHidden || mayHaveChanged ? undefined : relation;
      },
    };
  }

  private async isProved(
    { code, routine = '', message }: ServerFault,
    { tree, variables, fault }: Probe,
    sql: string,
  ): Promise<boolean> {
    if ((this.isPathUnknown ? NO_SUCH_OBJECT : this.excused).includes(code)) return false;
    // Without a tree, nothing stood in for the variables.
    if (!tree) return code === '42601';
    const tokens = tokenize(
      fault?.offset === undefined ? (/"(.*)"/.exec(message)?.[1] ?? '') : sql.slice(fault.offset),
    );
    // A sequence is named in a string.
    const name =
      dottedName(tokens[0]?.kind === 'string' ? tokenize(tokens[0].value.slice(1, -1)) : tokens, 0).at(-1) ??
      '';
    if (
      (code === '42P01' || code === '42704') &&
      routine !== 'errorMissingRTE' &&
      this.passingTables.has(name)
    )
      return false;

    const vague = variables.filter(([, { kind }]) => kind !== 'typed');
    if (vague.length === 0 || WHATEVER_THE_TYPES.includes(code) || WHATEVER_THE_TYPES.includes(routine))
      return true;
    if (code !== '42883') return false;
    if (vague.every(([, meaning]) => 'sql' in meaning)) return true;
    return (
      name !== '' &&
      !(await this.prober.value(`select 1 from pg_catalog.pg_proc where proname = ${literal(name)}`)) &&
      routine === 'ParseFuncOrColumn'
    );
  }
}

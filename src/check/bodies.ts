import type { Connection, ServerFault } from '../database/connection.js';
import type { Catalog } from '../objects/catalog.js';
import { create } from '../objects/routine/ddl.js';
import { isInput, lookupPath, routinesIn, type RoutineDefinition } from '../objects/routine/definition.js';
import { offsetOfPosition, tokenize } from '../sql/lexer.js';
import { Mentions } from '../sql/mentions.js';
import { showName } from '../sql/names.js';
import { parseBody } from '../sql/plpgsql/parse.js';
import { ident, qualified } from '../sql/quote.js';
import { splitScript } from '../sql/script.js';
import { setClause } from '../sql/settings.js';
import { groupBy } from '../support/collections.js';
import { fromFault, isSyntaxError, silencer, type BodyFinding } from './findings.js';
import { parameterScope } from './plpgsql/variables.js';
import { walkBody } from './plpgsql/walk.js';
import { polymorphicFault } from './polymorphic.js';
import { Prober } from './probe.js';
import { Schema } from './schema.js';
import { orderFinding, resultColumns } from './shapes.js';
import { pieceAt, StatementChecker } from './statements.js';

export interface Verdict {
  readonly findings: readonly BodyFinding[];
  readonly passedOver: number;
  /** It may change with an index, which the catalog does not show. */
  readonly usesIndexes: boolean;
  /** PostgreSQL's own validation fails, so it must be off while the routine is created. */
  readonly isInvalid: boolean;
}

const CREATES_TABLE =
  /\b(?:create\s+(?:(?:or|replace|global|local|temp|temporary|unlogged|unique|materialized)\s+)*(?:table|view|sequence|index)|rename\s+to)\s+(?:if\s+not\s+exists\s+)?(?:\w+\.)?("[^"]+"|\w+)/gi;
const TELLS_TABLES_APART =
  /\b(?:if|elsif|elseif|when|case)\b[^;]*?\btg_(?:table_name|table_schema|relname|relid|name|argv|nargs)\b/i;

function unusedArguments({ parameters, body, language }: RoutineDefinition): BodyFinding[] {
  const mentions = new Mentions(body);
  const numbered = new Set(
    tokenize(body).flatMap(({ kind, value }) => (kind === 'parameter' ? [value] : [])),
  );
  return (language === 'sql' ? parameters.filter(isInput) : parameters).flatMap(({ name, mode }, i) => {
    if (mode === 'out' || mode === 'inout' || mentions.hasWord(name) || numbered.has(`$${i + 1}`)) return [];
    const argument = name || `$${i + 1}`;
    const remedy = `Use it or remove it. To keep it, add to the body: -- routines:ignore ${argument}`;
    return [
      {
        code: 'unused-argument',
        offset: 0,
        argument,
        message: `argument "${argument}" is never used`,
        remedy,
      },
    ];
  });
}

/** Where in the body the error of a CREATE points. */
function offsetInBody(statement: string, { body, language }: RoutineDefinition, fault: ServerFault): number {
  const inStatement = offsetOfPosition(statement, Number(fault.position)) - statement.lastIndexOf(body);
  if (fault.position && inStatement >= 0) return inStatement;
  if (fault.internalPosition && fault.internalQuery === body)
    return offsetOfPosition(body, Number(fault.internalPosition));
  const line = language === 'plpgsql' ? Number(/(\d+)\D*$/.exec(fault.where ?? '')?.[1] ?? 1) : 1;
  const start =
    language === 'sql'
      ? (splitScript(body).statements.at(-1)?.start ?? 0)
      : body
          .split('\n')
          .slice(0, line - 1)
          .join('\n').length;
  return start + Math.max(0, body.slice(start).search(/\S/));
}

/** Checks routines that exist in the shadow, within its open transaction. */
export class BodyChecker {
  readonly schema: Schema;
  private readonly prober: Prober;
  readonly passingTables: ReadonlySet<string>;

  constructor(connection: Connection, catalog: Catalog) {
    const created = routinesIn(catalog).flatMap(({ body }) => [...body.matchAll(CREATES_TABLE)]);
    this.schema = new Schema(catalog);
    this.prober = new Prober(connection, this.schema, new Map());
    this.passingTables = new Set(created.map(([, name = '']) => tokenize(name)[0]?.value ?? ''));
  }

  async check(routine: RoutineDefinition): Promise<Verdict> {
    const { prober } = this;
    const path = lookupPath(routine);
    const statement = `set local check_function_bodies = on; ${create(routine, true)}`;
    const verdict = await prober.session(async (): Promise<Verdict> => {
      const fault = await prober.attempt(statement);
      if (path) await prober.prepare(setClause(...path).replace('set', 'set local'));
      const invalid = fault && fromFault(fault, routine, offsetInBody(statement, routine, fault));
      const checkers =
        routine.language === 'sql'
          ? [await this.checkSql(routine)]
          : fault
            ? []
            : await this.checkPlpgsql(routine);
      const found = this.combine(routine, checkers);
      // The server's verdict on a SQL body stands for ours on the same statement.
      const findings = invalid ? [invalid, ...found.filter(({ code }) => code !== 'broken-body')] : found;
      return {
        findings,
        usesIndexes: checkers.some(({ usesIndexes }) => usesIndexes),
        isInvalid: fault !== undefined,
        passedOver: Math.max(0, ...checkers.map(({ passedOver }) => passedOver)),
      };
    });
    const isSilenced = silencer(routine.body);
    const unused = verdict.findings.some(isSyntaxError) ? [] : unusedArguments(routine);
    return {
      ...verdict,
      findings: [...verdict.findings, ...unused].filter((finding) => !isSilenced(finding)),
    };
  }

  private async checkSql(routine: RoutineDefinition): Promise<StatementChecker> {
    const { schema } = this;
    const checker = new StatementChecker(this.prober, routine, this.passingTables);
    const environment = { scope: parameterScope(routine, schema), records: new Map() };
    const { statements } = splitScript(routine.body);
    for (const statement of statements) {
      const piece = pieceAt(statement.text, statement.start);
      const probe = await checker.check(piece, environment);
      const { columns } = probe;
      checker.reportHidden(probe, piece);
      await checker.follow(probe);
      const expected = statement === statements.at(-1) ? resultColumns(routine, schema) : undefined;
      if (expected && columns)
        checker.report(orderFinding(expected, schema.fieldsOf(columns), statement.start));
    }
    const fault = await polymorphicFault(this.prober, routine);
    checker.report(fault && fromFault(fault, routine, statements.at(-1)?.start ?? 0));
    return checker;
  }

  /** A trigger function is checked once for each table that it serves. */
  private async checkPlpgsql(routine: RoutineDefinition): Promise<StatementChecker[]> {
    const { prober } = this;
    const body = parseBody(routine.body);
    const served = routine.parameters.length === 0 ? this.schema.triggersOf(routine.name) : [];
    const tables = groupBy(served, ({ on }) => showName(on));
    const checkers: StatementChecker[] = [];
    for (const [table, triggers] of tables.size > 0 ? tables : [['', []] as const]) {
      const transitions = new Set(
        triggers.flatMap(({ newTable, oldTable }) => [newTable ?? [], oldTable ?? []].flat()),
      );
      const checker = new StatementChecker(prober, routine, this.passingTables, transitions);
      checkers.push(checker);
      if (!body) {
        checker.passedOver++;
        continue;
      }
      const relation = prober.schema.catalog.relations.get(table);
      // A function that no trigger uses yet may read transition tables of any shape.
      if (!relation && routine.returns?.name[1] === 'trigger') checker.excused = ['42P01'];
      const walk = async (): Promise<void> => {
        for (const name of transitions)
          await prober.prepare(
            `create temporary view ${ident(name)} as select * from ${qualified(relation?.name ?? routine.name)}`,
          );
        await walkBody(checker, body, {
          table: relation,
          events: triggers.flatMap(({ events }) => events),
          isForEachRow: triggers.some(({ forEach }) => forEach === 'row'),
        });
      };
      await (tables.size > 1 ? prober.session(walk) : walk());
    }
    return checkers;
  }

  /** A body that looks at which table it is on need not suit each in every statement. */
  private combine({ body }: RoutineDefinition, checkers: readonly StatementChecker[]): BodyFinding[] {
    const place = ({ offset, code }: BodyFinding): string => `${offset} ${code}`;
    const needed = TELLS_TABLES_APART.test(body) ? checkers.length : 1;
    const perTable = checkers.flatMap(({ findings }) => [
      ...new Map(findings.map((finding) => [place(finding), finding])).values(),
    ]);
    return [...groupBy(perTable, place).values()].flatMap((same) =>
      same.length >= needed ? same.slice(0, 1) : [],
    );
  }
}

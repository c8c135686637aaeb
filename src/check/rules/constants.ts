import type { Column, Relation } from '../../objects/catalog.js';
import { as, findAll, namesOf, type InsertStmt, type Node } from '../../sql/ast.js';
import { ident, literal, qualified } from '../../sql/quote.js';
import { isBuiltin, typeSql } from '../../sql/types.js';
import { assignmentFault, isBadValue, literalIn } from '../conversions.js';
import { failsWith, fromFault, type BodyFinding } from '../findings.js';
import type { Analysed } from './rule.js';

/** Literals that PostgreSQL tests only as the statement runs. */

const locationOf = (node: Node | undefined): number | undefined => as(node, 'A_Const')?.location;

export async function* badConstants({ tree, prober, routine, place }: Analysed): AsyncIterable<BodyFinding> {
  for (const { arg, typeName = {} } of findAll(tree, 'TypeCast')) {
    const [value, name] = [literalIn(arg), namesOf(typeName.names)];
    if (value === undefined || typeName.typmods || typeName.arrayBounds) continue;
    const mayRefuse =
      prober.schema.isDomainName(name.at(-1) ?? '') || (value.length > 4 && !as(arg, 'A_Const')?.sval);
    const fault = mayRefuse
      ? await prober.attempt(`select (${value})::${name.map(ident).join('.')}`)
      : undefined;
    if (isBadValue(fault)) yield fromFault(fault, routine, place(locationOf(arg)));
  }
  // CASE may keep one from being reached.
  if (findAll(tree, 'CaseExpr').length > 0) return;
  for (const { name, rexpr, location } of findAll(tree, 'A_Expr')) {
    if (/^[/%]$/.test(namesOf(name).join()) && /^0(?:\.0*)?$/.test(literalIn(rexpr) ?? ''))
      yield failsWith('22012', place(location), 'division by zero', 'To raise an error, use RAISE.');
  }
}

async function* misfit(
  statement: Analysed,
  column: Column | undefined,
  node: Node | undefined,
): AsyncIterable<BodyFinding> {
  const value = literalIn(node);
  if (!column || value === undefined) return;
  const { type } = column;
  const mayRefuse =
    type.modifier ?? (isBuiltin(type) ? /^-?\d{5}/.test(value) : !statement.prober.schema.isRow(type));
  const fault = mayRefuse
    ? await assignmentFault(statement.prober, { type: typeSql(type) }, value)
    : undefined;
  if (isBadValue(fault)) yield fromFault(fault, statement.routine, statement.place(locationOf(node)));
}

/** A trigger or a rule may supply a value, and a foreign or partitioned table leaves it to others. */
const takesRowsAsGiven = (table: Relation): string => `select relkind = 'r' and not relhasrules
  and not exists (select from pg_catalog.pg_trigger where tgrelid = c.oid and tgtype & 7 = 7)
  from pg_catalog.pg_class c where oid = ${literal(qualified(table.name))}::pg_catalog.regclass`;

async function* inserted(
  statement: Analysed,
  { relation, cols, selectStmt }: InsertStmt,
): AsyncIterable<BodyFinding> {
  const table = statement.relationOf(relation);
  const rows =
    as(selectStmt, 'SelectStmt')?.valuesLists?.map((row) => as(row, 'List')?.items ?? []) ??
    (selectStmt ? [] : [[]]);
  const targets = cols?.map((each) => as(each, 'ResTarget'));
  if (!table || targets?.some((target) => target?.indirection)) return;
  const names = (targets ?? table.columns).map((each) => each?.name);
  const hasStar = (row: readonly Node[]): boolean => findAll(row, 'A_Star').length > 0;
  for (const row of rows.filter((each) => !hasStar(each))) {
    for (const column of table.columns) {
      const value = row[names.indexOf(column.name)];
      yield* misfit(statement, column, value);
      const isDefault = value === undefined || 'SetToDefault' in value;
      const isNull = isDefault
        ? !column.hasDefault && !column.identity && !column.generated
        : literalIn(value) === 'null';
      if (!column.notNull || !isNull || (await statement.prober.value(takesRowsAsGiven(table))) !== 't')
        continue;
      const message = `column "${column.name}" of ${table.name[1]} is NOT NULL, and gets no value`;
      yield failsWith(
        '23502',
        statement.place(locationOf(value) ?? relation?.location),
        message,
        'Give it one.',
      );
    }
  }
}

export async function* badWrites(statement: Analysed): AsyncIterable<BodyFinding> {
  for (const insert of findAll(statement.tree, 'InsertStmt')) yield* inserted(statement, insert);
  for (const { relation, targetList = [] } of findAll(statement.tree, 'UpdateStmt')) {
    const columns = statement.relationOf(relation)?.columns ?? [];
    for (const { name, val, indirection } of targetList.flatMap((target) => as(target, 'ResTarget') ?? []))
      if (!indirection)
        yield* misfit(
          statement,
          columns.find((column) => column.name === name),
          val,
        );
  }
}

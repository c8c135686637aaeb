import { as, findAll, namesOf, walk, type Node, type RangeVar } from '../../sql/ast.js';
import { literal, qualified } from '../../sql/quote.js';
import { isBuiltin, typeSql } from '../../sql/types.js';
import type { BodyFinding } from '../findings.js';
import type { Analysed } from './rule.js';

const FRACTIONS = ['numeric', 'float4', 'float8'];

/** For a column's type: the types beside which it is the column that gets cast. */
const OUTRANKED_BY: Readonly<Record<string, readonly string[]>> = {
  int2: FRACTIONS,
  int4: FRACTIONS,
  int8: FRACTIONS,
  numeric: ['float4', 'float8'],
  bpchar: ['text'],
};

export async function* indexCasts(statement: Analysed): AsyncIterable<BodyFinding> {
  const { tree, variables, prober, offsetOf } = statement;
  if (variables.length === 0) return;
  const tables: RangeVar[] = [];
  walk(tree, (key, value) => (key === 'RangeVar' || key === 'relation') && tables.push(value as RangeVar));
  const variableAt = (node: Node | undefined): (typeof variables)[number] | undefined => {
    const reference = as(node, 'ColumnRef') ?? as(node, 'ParamRef');
    return reference && variables.find(([{ start }]) => start === offsetOf(reference.location));
  };

  for (const { kind, name, lexpr, rexpr } of tables.length > 0 ? findAll(tree, 'A_Expr') : []) {
    if (kind !== 'AEXPR_OP' || !/^(?:=|[<>]=?)$/.test(namesOf(name).join())) continue;
    const [[reference, meaning] = [], other] = variableAt(lexpr)
      ? [variableAt(lexpr), rexpr]
      : [variableAt(rexpr), lexpr];
    if (!reference || meaning?.kind !== 'typed' || variableAt(other)) continue;
    const [wanted, alias] = namesOf(as(other, 'ColumnRef')?.fields).reverse();
    const named = tables.filter(
      (table) => alias === undefined || alias === (table.alias?.aliasname ?? table.relname),
    );
    for (const table of named.flatMap((each) => statement.relationOf(each) ?? [])) {
      const column = table.columns.find((each) => each.name === wanted);
      const outranking = column && isBuiltin(column.type) ? OUTRANKED_BY[column.type.name[1]] : undefined;
      const type = outranking && (await prober.typeOf(meaning.sql));
      if (!column || !type || !isBuiltin(type, ...outranking)) continue;
      statement.usesIndexes();
      const isIndexed =
        await prober.value(`select 1 from pg_catalog.pg_index join pg_catalog.pg_attribute on (attrelid, attnum) = (indrelid, indkey[0])
        where indrelid = ${literal(qualified(table.name))}::pg_catalog.regclass and attname = ${literal(column.name)}`);
      if (!isIndexed) continue;
      yield {
        code: 'index-cast',
        offset: statement.place(as(other, 'ColumnRef')?.location),
        message: `"${reference.parts.join('.')}" is ${typeSql(type)}, so column "${column.name}" is cast to that, and its index is not used`,
        remedy: `Declare the variable as ${typeSql(column.type)}, or cast it.`,
      };
    }
  }
}

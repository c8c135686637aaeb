import { tokenAt } from '../sql/lexer.js';
import {
  as,
  findAll,
  namesOf,
  offsetsIn,
  walk,
  type ColumnRef,
  type Node,
  type RangeVar,
} from '../sql/ast.js';
import type { Schema } from './schema.js';
import type { Scope, Variable } from './scope.js';

/** A name in a statement that may mean a variable. */
export interface Reference {
  readonly start: number;
  readonly end: number;
  readonly parts: readonly string[];
  readonly variable: Variable;
  readonly rest: readonly string[];
  /** It gives its name to a result column. */
  readonly namesColumn: boolean;
  /** It may also mean a column. Only the server can tell. */
  readonly isSuspect: boolean;
}

/** What in a statement brings columns into scope. */
function sourcesIn(tree: Node, schema: Schema): { tables: Set<string>; mayBeColumn(name: string): boolean } {
  const tables = new Set<string>();
  const columns = new Set<string>();
  let isOpen = false;
  let hasSubquery = false;
  walk(tree, (key, value) => {
    if (key === 'aliasname' || key === 'ctename') tables.add(value as string);
    else if (key === 'colnames' || key === 'aliascolnames')
      for (const name of namesOf(value as Node[])) columns.add(name);
    else if (key === 'colname') columns.add(value as string);
    else if (key === 'RangeFunction' || key === 'JsonTable') isOpen = true;
    else if (key === 'RangeSubselect' || key === 'CommonTableExpr') hasSubquery = true;
    else if (key === 'RangeVar' || key === 'relation') {
      const { relname = '', schemaname } = value as RangeVar;
      const known = schema.relations(relname, schemaname);
      tables.add(relname);
      hasSubquery ||= known.length === 0;
      for (const { name } of known.flatMap((relation) => relation.columns)) columns.add(name);
    }
  });
  return {
    tables,
    mayBeColumn: (name) =>
      hasSubquery || columns.has(name) || tables.has(name) || (isOpen && schema.isColumnSomewhere(name)),
  };
}

/** The reference, if any, from which PostgreSQL takes the name of a result column. */
function namingRef(node: Node | undefined): ColumnRef | undefined {
  const inner = as(node, 'TypeCast')?.arg ?? as(node, 'A_Indirection')?.arg ?? as(node, 'CollateClause')?.arg;
  return inner ? namingRef(inner) : as(node, 'ColumnRef');
}

/** A bare name in ORDER BY, GROUP BY or DISTINCT ON means the result column, before any variable. */
function outputReferences(tree: Node): Set<ColumnRef> {
  const found = new Set<ColumnRef>();
  for (const select of findAll(tree, 'SelectStmt')) {
    let first = select;
    while (first.larg) first = first.larg;
    const targets = (first.targetList ?? []).map((target) => as(target, 'ResTarget'));
    const outputs = targets.map(
      (target) =>
        target?.name ??
        namesOf(namingRef(target?.val)?.fields ?? as(target?.val, 'FuncCall')?.funcname).at(-1),
    );
    const items = [
      ...(select.sortClause ?? []).map((item) => as(item, 'SortBy')?.node),
      ...(select.distinctClause ?? []),
    ];
    for (const item of [...items, ...(select.groupClause ?? [])]) {
      const ref = as(item, 'ColumnRef');
      const [name, more] = namesOf(ref?.fields);
      const isOutput = outputs.includes(name) || outputs.includes('*') || !items.includes(item);
      if (ref && more === undefined && isOutput) found.add(ref);
    }
  }
  return found;
}

function endOfName(sql: string, start: number, parts: number): number {
  let end = start;
  for (let seen = 0, token; seen < 2 * parts - 1 && (token = tokenAt(sql, end)); end = token.end) {
    if (token.kind !== 'comment') seen++;
  }
  return end;
}

export function findReferences(
  sql: string,
  tree: Node,
  scope: Scope,
  schema: Schema,
): { references: Reference[]; outputs: Set<Reference> } {
  const offsetOf = offsetsIn(sql);
  const sources = sourcesIn(tree, schema);
  const outputRefs = outputReferences(tree);
  const naming = new Set(
    findAll(tree, 'ResTarget').flatMap(({ name, val }) => (name === undefined ? (namingRef(val) ?? []) : [])),
  );
  const references: Reference[] = [];
  const outputs = new Set<Reference>();

  for (const ref of findAll(tree, 'ColumnRef')) {
    const parts = namesOf(ref.fields);
    const found = scope.find(parts);
    const start = offsetOf(ref.location);
    // The parser repeats a node where it rewrites syntax, as in `set (a, b) = (...)`.
    if (!found || references.some((other) => other.start === start)) continue;
    // A field of a field needs brackets.
    if (found.rest.length > 1) continue;
    const [first = ''] = parts;
    const isSuspect =
      outputRefs.has(ref) ||
      (parts.length === 1 ? sources.mayBeColumn(first) : sources.tables.has(parts.at(-2) ?? ''));
    const reference = {
      ...found,
      start,
      end: endOfName(sql, start, parts.length),
      parts,
      namesColumn: naming.has(ref) && !parts.includes('*'),
      isSuspect,
    };
    references.push(reference);
    if (outputRefs.has(ref)) outputs.add(reference);
  }
  for (const { number, location } of findAll(tree, 'ParamRef')) {
    const parts = [`$${number ?? 0}`];
    const found = scope.find(parts);
    const start = offsetOf(location);
    if (found && !references.some((other) => other.start === start)) {
      references.push({
        ...found,
        start,
        end: endOfName(sql, start, 1),
        parts,
        namesColumn: false,
        isSuspect: false,
      });
    }
  }
  return { references: references.sort((a, b) => a.start - b.start), outputs };
}

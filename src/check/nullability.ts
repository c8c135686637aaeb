import type { Column, Relation } from '../objects/catalog.js';
import { viewKeyOf } from '../objects/shared/definition.js';
import {
  as,
  findAll,
  namesOf,
  parseSql,
  type Alias,
  type JoinExpr,
  type Node,
  type SelectStmt,
  type WithClause,
} from '../sql/ast.js';
import { isBuiltin, type TypeRef } from '../sql/types.js';
import type { Schema } from './schema.js';

/**
 * Proves columns of a query non-null. The server has already accepted the query, so names need only be
 * found, not judged; and whatever is not understood is nullable.
 */

/** `plain` is non-null and of a type whose casts and operators never make a NULL; `odd` is non-null only. */
export type Proof = 'plain' | 'odd' | undefined;

export interface Proved {
  readonly name: string;
  readonly proof: Proof;
}

/** Nothing where the columns are unknown. */
type Columns = readonly Proved[] | undefined;

interface Sources {
  readonly byAlias: ReadonlyMap<string, Columns>;
  /** What `*` stands for. */
  readonly all: Columns;
}

/** A function's arguments: single values, and the rows of table arguments. */
export interface Arguments {
  readonly routine: string;
  readonly values: readonly Proved[];
  readonly tables: ReadonlyMap<string, readonly Proved[]>;
}

interface Context {
  readonly ctes: ReadonlyMap<string, Columns>;
  /** Innermost first. */
  readonly levels: readonly Sources[];
  readonly args: Arguments | undefined;
}

const PLAIN_TYPES = [
  'bool',
  'int2',
  'int4',
  'int8',
  'numeric',
  'float4',
  'float8',
  'text',
  'varchar',
  'bpchar',
  'date',
  'timestamp',
  'timestamptz',
  'interval',
  'uuid',
];
const TOTAL_OPERATORS = ['+', '-', '*', '/', '%', '||', '=', '<>', '<', '>', '<=', '>='];
const NEVER_NULL = ['count', 'row_number', 'rank', 'dense_rank', 'now'];

export const proofFor = (type: TypeRef): Proof => (isBuiltin(type, ...PLAIN_TYPES) ? 'plain' : 'odd');

const both = (a: Proof, b: Proof): Proof => a && b && (a === b ? a : 'odd');
const nulled = (columns: Columns): Columns => columns?.map(({ name }) => ({ name, proof: undefined }));
const renamed = (columns: Columns, names: readonly Node[] | undefined): Columns =>
  columns?.map((column, i) => ({ ...column, name: namesOf(names)[i] ?? column.name }));
const concat = (a: Columns, b: Columns): Columns => a && b && [...a, ...b];

/** An expression that is deeper than this would use up the stack, and counts as nullable. */
const MOST_LEVELS = 500;

export class Nullability {
  private readonly views = new Map<Relation, Columns>();

  constructor(private readonly schema: Schema) {}

  /** For each column of a table or view, whether it is never null. */
  ofRelation(relation: Relation): boolean[] {
    return this.relation(relation).map(({ proof }) => proof !== undefined);
  }

  ofQuery(sql: string, count: number, args?: Arguments): Proof[] {
    const columns = this.statement(parseSql(sql), { ctes: new Map(), levels: [], args });
    return Array.from({ length: count }, (_, i) =>
      columns?.length === count ? columns[i]?.proof : undefined,
    );
  }

  private relation(relation: Relation): readonly Proved[] {
    const view = this.schema.catalog.objects.get(viewKeyOf(relation.name))?.definition;
    const stored = ({ name, notNull, type }: Column): Proved => ({
      name,
      proof: notNull ? proofFor(type) : undefined,
    });
    if (view?.kind !== 'view') return relation.columns.map(stored);
    if (!this.views.has(relation)) {
      this.views.set(relation, undefined);
      const proofs = this.ofQuery(view.query, relation.columns.length);
      this.views.set(
        relation,
        relation.columns.map(({ name, type }, i) => ({ name, proof: proofs[i] && proofFor(type) })),
      );
    }
    return this.views.get(relation) ?? relation.columns.map(stored);
  }

  private statement(node: Node | undefined, context: Context): Columns {
    const select = as(node, 'SelectStmt');
    if (select) return this.select(select, context);
    const write = as(node, 'InsertStmt') ?? as(node, 'UpdateStmt') ?? as(node, 'DeleteStmt');
    if (!write?.relation || 'fromClause' in write || 'usingClause' in write) return undefined;
    const table = this.source({ RangeVar: write.relation }, { ...context, ctes: new Map() });
    return this.targets(write.returningClause?.exprs ?? [], { ...context, levels: [table] });
  }

  private withCtes(clause: WithClause | undefined, context: Context): Context {
    const ctes = new Map(context.ctes);
    const list = (clause?.ctes ?? []).flatMap((node) => as(node, 'CommonTableExpr') ?? []);
    if (clause?.recursive) for (const { ctename = '' } of list) ctes.set(ctename, undefined);
    for (const { ctename = '', ctequery, aliascolnames } of list) {
      ctes.set(
        ctename,
        renamed(this.statement(ctequery, { ...context, ctes: new Map(ctes) }), aliascolnames),
      );
    }
    return { ...context, ctes };
  }

  private select(select: SelectStmt, outer: Context): Columns {
    const context = this.withCtes(select.withClause, outer);
    if (select.larg && select.rarg) {
      const [left, right] = [this.select(select.larg, context), this.select(select.rarg, context)];
      return select.op === 'SETOP_UNION'
        ? left?.map(({ name, proof }, i) => ({ name, proof: both(proof, right?.[i]?.proof) }))
        : left;
    }
    if (select.valuesLists) {
      const rows = select.valuesLists.map((row) =>
        (as(row, 'List')?.items ?? []).map((item) => this.value(item, context)),
      );
      return rows[0]?.map((_, i) => ({
        name: `column${i + 1}`,
        proof: rows.map((row) => row[i]).reduce(both),
      }));
    }
    const level = (select.fromClause ?? []).reduce<Sources>(
      (left, item) => {
        const right = this.source(item, context);
        return { byAlias: new Map([...left.byAlias, ...right.byAlias]), all: concat(left.all, right.all) };
      },
      { byAlias: new Map(), all: [] },
    );
    const columns = this.targets(select.targetList ?? [], { ...context, levels: [level] });
    // ROLLUP and its kin put nulls in whatever is grouped by.
    return findAll(select.groupClause, 'GroupingSet').length > 0 ? nulled(columns) : columns;
  }

  private targets(targets: readonly Node[], context: Context): Columns {
    return targets.reduce<Columns>((columns, node) => {
      const { name, val } = as(node, 'ResTarget') ?? {};
      const [last, qualifier] = namesOf(
        as(val, 'ColumnRef')?.fields ?? as(val, 'A_Indirection')?.indirection,
      ).reverse();
      const [level] = context.levels;
      if (last !== '*')
        return concat(columns, [{ name: name ?? last ?? '', proof: this.value(val, context) }]);
      if (!as(val, 'ColumnRef')) return undefined;
      return concat(columns, qualifier === undefined ? level?.all : level?.byAlias.get(qualifier));
    }, []);
  }

  private source(node: Node | undefined, context: Context): Sources {
    const named = (alias: Alias | undefined, name: string, columns: Columns): Sources => {
      const all = renamed(columns, alias?.colnames);
      return { byAlias: new Map([[alias?.aliasname ?? name, all]]), all };
    };
    const join = as(node, 'JoinExpr');
    if (join)
      return join.alias ? named(join.alias, '', this.join(join, context).all) : this.join(join, context);
    const table = as(node, 'RangeVar');
    if (table) {
      const { relname = '', schemaname, alias } = table;
      if (schemaname === undefined && context.ctes.has(relname))
        return named(alias, relname, context.ctes.get(relname));
      const [relation, another] = this.schema.relations(relname, schemaname);
      return named(alias, relname, relation && !another ? this.relation(relation) : undefined);
    }
    // A subquery sees no outer level here, so what it takes from one is unproved; but it must not be taken for an argument.
    const subquery = as(node, 'RangeSubselect');
    if (subquery)
      return named(
        subquery.alias,
        '',
        this.statement(subquery.subquery, { ...context, args: subquery.lateral ? undefined : context.args }),
      );
    const call = as(node, 'RangeFunction');
    const [only, more] = findAll(call?.functions, 'FuncCall');
    const argument =
      only?.args?.length === 1 && !more && namesOf(only.funcname).join() === 'unnest'
        ? namesOf(as(only.args[0], 'ColumnRef')?.fields).at(-1)
        : undefined;
    const rows =
      argument === undefined || this.schema.isColumnSomewhere(argument)
        ? undefined
        : context.args?.tables.get(argument);
    return named(
      call?.alias,
      'unnest',
      call?.ordinality ? concat(rows, [{ name: 'ordinality', proof: 'plain' }]) : rows,
    );
  }

  private join({ jointype, larg, rarg, usingClause, isNatural }: JoinExpr, context: Context): Sources {
    const [left, right] = [this.source(larg, context), this.source(rarg, context)];
    const side = ({ byAlias, all }: Sources, isOuter: boolean): Sources =>
      isOuter
        ? {
            byAlias: new Map([...byAlias].map(([alias, columns]) => [alias, nulled(columns)])),
            all: nulled(all),
          }
        : { byAlias, all };
    const a = side(left, jointype === 'JOIN_RIGHT' || jointype === 'JOIN_FULL');
    const b = side(right, jointype === 'JOIN_LEFT' || jointype === 'JOIN_FULL');
    const proofIn = ({ all }: Sources, name: string): Proof =>
      all?.find((column) => column.name === name)?.proof;
    const common = (a.all ?? [])
      .filter(({ name }) => b.all?.some((column) => column.name === name))
      .map(({ name }) => name);
    const shared = isNatural ? common : namesOf(usingClause);
    const merged = shared.map((name) => ({
      name,
      proof:
        jointype === 'JOIN_FULL'
          ? both(proofIn(left, name), proofIn(right, name))
          : (proofIn(a, name) ?? proofIn(b, name)),
    }));
    return {
      byAlias: new Map([...a.byAlias, ...b.byAlias]),
      all: concat(
        merged,
        concat(a.all, b.all)?.filter(({ name }) => !shared.includes(name)),
      ),
    };
  }

  private reference(parts: readonly string[], { levels: [level], args }: Context): Proof {
    const [name, qualifier] = parts.toReversed();
    const find = (columns: Columns): Proved | undefined => columns?.find((column) => column.name === name);
    if (qualifier !== undefined) {
      if (level?.byAlias.has(qualifier)) return find(level.byAlias.get(qualifier))?.proof;
      return qualifier === args?.routine ? find(args.values)?.proof : undefined;
    }
    if (level && !level.all) return undefined;
    // A column whose name we did not work out may be the one that is meant.
    return (
      find(level?.all) ?? (level?.all?.some((column) => column.name === '') ? undefined : find(args?.values))
    )?.proof;
  }

  private value(node: Node | undefined, context: Context, depth = 0): Proof {
    if (depth > MOST_LEVELS) return undefined;
    const of = (each: Node | undefined): Proof => this.value(each, context, depth + 1);
    const ifPlain = (nodes: readonly (Node | undefined)[]): Proof =>
      nodes.every((each) => of(each) === 'plain') ? 'plain' : undefined;
    if (!node) return undefined;
    if ('ColumnRef' in node) return this.reference(namesOf(node.ColumnRef.fields), context);
    if ('A_Const' in node) return node.A_Const.isnull ? undefined : 'plain';
    if ('NullTest' in node || 'BooleanTest' in node) return 'plain';
    if ('A_ArrayExpr' in node || 'RowExpr' in node) return 'odd';
    if ('CoalesceExpr' in node) return node.CoalesceExpr.args?.map(of).find(Boolean);
    if ('BoolExpr' in node) return ifPlain(node.BoolExpr.args ?? []);
    if ('FuncCall' in node)
      return NEVER_NULL.includes(namesOf(node.FuncCall.funcname).join('.').replace('pg_catalog.', ''))
        ? 'plain'
        : undefined;
    if ('TypeCast' in node) {
      const { arg, typeName } = node.TypeCast;
      const isPlain = !typeName?.arrayBounds && PLAIN_TYPES.includes(namesOf(typeName?.names).at(-1) ?? '');
      return ifPlain([arg]) && (isPlain ? 'plain' : 'odd');
    }
    if ('A_Expr' in node) {
      const { kind, name, lexpr, rexpr } = node.A_Expr;
      return kind === 'AEXPR_OP' && TOTAL_OPERATORS.includes(namesOf(name).join())
        ? ifPlain([lexpr ?? rexpr, rexpr])
        : undefined;
    }
    if ('CaseExpr' in node) {
      const results = (node.CaseExpr.args ?? []).map((when) => as(when, 'CaseWhen')?.result);
      return [...results, node.CaseExpr.defresult].map(of).reduce(both);
    }
    if (!('SubLink' in node)) return undefined;
    const { subLinkType, subselect } = node.SubLink;
    return subLinkType === 'EXISTS_SUBLINK' || isBareCount(as(subselect, 'SelectStmt'), subLinkType)
      ? 'plain'
      : subLinkType === 'ARRAY_SUBLINK'
        ? 'odd'
        : undefined;
  }
}

/** `(select count(*) from ...)` always gives one row. */
function isBareCount(select: SelectStmt | undefined, linkType: string | undefined): boolean {
  const call = as(as(select?.targetList?.[0], 'ResTarget')?.val, 'FuncCall');
  const mayGiveNone =
    select?.groupClause ?? select?.havingClause ?? select?.limitCount ?? select?.limitOffset ?? call?.over;
  return (
    linkType === 'EXPR_SUBLINK' &&
    call?.agg_star === true &&
    namesOf(call.funcname).at(-1) === 'count' &&
    !mayGiveNone
  );
}

import type { AliasableExpression, AliasedExpression, Expression, OperationNode, RawNode } from 'kysely';
import { InputError } from '../errors.js';
import { identifier } from '../quote.js';
import { encodeArgument, givenArguments } from './arguments.js';
import {
  drizzleSql,
  holdsDrizzle,
  isForeign,
  NODE,
  nodeOf,
  partsOf,
  queryNodeOf,
  rawNode,
} from './foreign.js';
import type { CompiledFunction } from './function.js';
import {
  callExpression,
  fromJson,
  inputSlots,
  JSON_TYPE,
  jsonDocument,
  sqlType,
  type Invocation,
} from './invocation.js';
import { familyOf } from './polymorphism.js';
import type { Parameter, Routine } from './routine.js';
import { encodeAsText, isSyncSource } from './sets.js';
import type { Value } from './values.js';
import { nullOf } from '../codecs/codec.js';
import { columnFor } from '../codecs/index.js';
import type { RowShape } from '../shapes.js';

/** Calls as parts of a Kysely or Drizzle query. Building them loads neither. */

/** SQL text in which nodes stand as NUL-delimited numbers. No name can hold a NUL. */
class Template {
  private readonly nodes: OperationNode[] = [];

  node(node: OperationNode): string {
    return `\0${this.nodes.push(node) - 1}\0`;
  }

  value(text: string | null, type: string): string {
    return `${this.node({ kind: 'ValueNode', value: text } as OperationNode)}::pg_catalog.text::${type}`;
  }

  /** A name that the rest of the query uses too, so CamelCasePlugin must see it. */
  key(name: string): string {
    return this.node({ kind: 'IdentifierNode', name } as OperationNode);
  }

  build(sql: string): RawNode {
    const pieces = sql.split('\0');
    return rawNode(
      pieces.filter((_, i) => i % 2 === 0),
      pieces.flatMap((piece, i) => (i % 2 === 1 ? (this.nodes[Number(piece)] ?? []) : [])),
    );
  }
}

/** A node as a part of a query of either library's. Any other would make a parameter of it, which must not pass. */
function embeddable(
  { name }: Routine,
  node: OperationNode,
  call: OperationNode,
): Pick<Expression<never>, 'toOperationNode'> {
  const refuse = (problem: string): never => {
    throw new InputError(name, problem, {}, 'unsupported');
  };
  const members = {
    [NODE]: node,
    toOperationNode: () =>
      holdsDrizzle(call) ? refuse("an argument is Drizzle's, but the query is Kysely's") : node,
    getSQL: () => drizzleSql(partsOf(node) ?? refuse("an argument is Kysely's, but the query is Drizzle's")),
    shouldOmitSQLParens: () => true,
    toJSON: () =>
      refuse('.from() and .expr() are parts of a Kysely or Drizzle query, and cannot be a parameter'),
  };
  return Object.assign(members, { toString: members.toJSON });
}

function aliasable<T>(routine: Routine, node: RawNode): AliasableExpression<T> {
  const expression: AliasableExpression<T> = {
    ...embeddable(routine, node, node),
    expressionType: undefined,
    as<Alias extends string>(alias: Alias | Expression<unknown>) {
      const name = isForeign(alias)
        ? nodeOf(alias)
        : ({ kind: 'IdentifierNode', name: alias } as OperationNode);
      const aliased = { kind: 'AliasNode', node, alias: name } as const;
      return { ...embeddable(routine, aliased, node), expression, alias } as unknown as AliasedExpression<
        T,
        Alias
      >;
    },
  };
  return expression;
}

/**
 * A query's rows as an array, by name. A name that the query lacks falls back to a null further out: so a nullable
 * column may be missing, and one that casing renames may have either name, whichever plugins have seen the query.
 */
function collect(template: Template, { codec, spec }: Parameter, query: OperationNode): string {
  const columns = (spec.type as RowShape).columns.map((field) => columnFor(field));
  const renamed = columns.filter(({ key, name }) => key !== name);
  const nulls = (names: readonly string[], alias: string): string =>
    `(select ${names.map((name) => `null as ${name}`).join(', ')}) as ${alias}`;
  const byKey = nulls(
    columns
      .filter((column) => column.nullable || renamed.includes(column))
      .map(({ key }) => template.key(key)),
    'pg_routines_keys',
  );
  const byName = nulls(
    renamed.map(({ name }) => identifier(name)),
    'pg_routines_names',
  );
  const picked = columns.map(({ key, name }) => {
    const either = `coalesce(pg_catalog.to_json(${template.key(key)}), pg_catalog.to_json(${identifier(name)}))`;
    return `${key === name ? template.key(key) : either} as ${identifier(name)}`;
  });
  const rows = `select ${picked.join(', ')} from (${template.node(query)}) as pg_routines_query`;
  return (
    `array(select pg_catalog.json_populate_record(${nullOf(codec)}, pg_catalog.row_to_json(pg_routines_row.*)) from ${byKey}, ` +
    `lateral (select pg_routines_row.* from ${byName}, lateral (${rows}) as pg_routines_row) as pg_routines_row)`
  );
}

function encode(routine: Routine, parameter: Parameter, given: unknown): Value | undefined {
  if (!parameter.spec.table && isForeign(given)) return { route: 'expression', source: given };
  return encodeArgument(routine, parameter, given, (source) => {
    if (isSyncSource(source)) return encodeAsText(routine, parameter, source);
    throw new InputError(
      routine.name,
      'a query cannot wait for an async iterable; collect it, or call the wrapper itself',
      { argument: parameter.key },
    );
  });
}

function invoke(template: Template, routine: Routine, args: unknown): Invocation {
  const given = givenArguments(routine, args);
  const from: string[] = [];
  const expressions = routine.parameters.map((parameter, i) => {
    const value = encode(routine, parameter, given[i]);
    switch (value?.route) {
      case undefined:
        return undefined;
      case 'text':
        return template.value(value.text, sqlType(parameter));
      case 'expression':
        return `(${template.node(nodeOf(value.source))})${familyOf(parameter.spec.type) ? '' : `::${sqlType(parameter)}`}`;
      case 'query':
        return collect(template, parameter, queryNodeOf(value.source));
      case 'name': {
        const { item, expression } = fromJson(
          parameter,
          i,
          template.value(jsonDocument(value.json), JSON_TYPE),
        );
        from.push(item);
        return expression;
      }
      case 'position':
        throw new InputError(
          routine.name,
          'a query cannot tell a JSON null in a row from NULL; call the wrapper itself',
          { argument: parameter.key },
        );
    }
  });
  return { args: expressions, from, guard: '' };
}

export function tableExpression<Row>(
  { routine, result }: CompiledFunction,
  args: unknown,
): AliasableExpression<Row> {
  const template = new Template();
  const columns = result.columns.map(({ name, key }) => `r.${identifier(name)} as ${template.key(key)}`);
  return aliasable(
    routine,
    template.build(`(select ${columns.join(', ')} from ${result.from(invoke(template, routine, args))})`),
  );
}

export function valueExpression<T>({ routine }: CompiledFunction, args: unknown): AliasableExpression<T> {
  const template = new Template();
  const invocation = invoke(template, routine, args);
  const call = callExpression(routine, inputSlots(routine, invocation.args));
  return aliasable(
    routine,
    template.build(invocation.from.length > 0 ? `(select ${call} from ${invocation.from.join(', ')})` : call),
  );
}

import type * as Kysely from 'kysely';
import type { Compilable, OperationNode } from 'kysely';
import { camelCase } from '../casing.js';
import type { CompiledSql } from '../drivers/driver.js';
import { InputError, Unsupported } from '../errors.js';
import { identifier } from '../quote.js';
import type { Field, RowShape, Shape } from '../shapes.js';
import { columnFor } from '../codecs/index.js';
import { isDrizzleSelect, isForeign, namedAround, nodeOf, partsOf, type Foreign } from './foreign.js';
import { describeNulls, type LiveColumn } from './layouts.js';
import type { Parameter, Routine } from './routine.js';
import type { Value } from './values.js';

/** Turns a query of Kysely's or Drizzle's into a table argument on the server. */

function compileDrizzle(source: Foreign): CompiledSql {
  if (!isDrizzleSelect(source))
    throw new Unsupported("of Drizzle's queries, only one that begins with select() can be a table argument");
  const [before, after] = namedAround(source);
  const { sql, params } = source.toSQL();
  if (params.some(isForeign)) throw new Unsupported('the query has a placeholder');
  return { sql: before + sql + after, parameters: params };
}

/** A builder that comes from a Kysely instance has a compiler of its own. */
function compileItself(source: Foreign): CompiledSql | undefined {
  try {
    return (source as Partial<Compilable>).compile?.();
  } catch {
    return undefined;
  }
}

function compileParts(node: OperationNode): CompiledSql | undefined {
  const parameters: unknown[] = [];
  const pieces = partsOf(node)?.map((part) => {
    if (typeof part === 'string') return part;
    if ('value' in part) return `$${parameters.push(part.value)}`;
    const { sql, parameters: own } = renumbered(compileDrizzle(part.source), parameters.length);
    parameters.push(...own);
    return `(${sql})`;
  });
  return pieces && { sql: pieces.join(''), parameters };
}

/** The name is hidden from bundlers, so that a service which does not use Kysely gets none of it. */
async function compileByImport(node: OperationNode): Promise<CompiledSql> {
  const { PostgresQueryCompiler } = (await import(
    /* webpackIgnore: true */ /* @vite-ignore */ ['kysely'].join()
  )) as typeof Kysely;
  return new PostgresQueryCompiler().compileQuery(node as Kysely.RootOperationNode, {
    queryId: 'pg-routines',
  });
}

export async function compileQuery({ source, compile }: Value & { route: 'query' }): Promise<CompiledSql> {
  if (!('toOperationNode' in source)) return compileDrizzle(source);
  const node = nodeOf(source);
  return compileParts(node) ?? compile?.(node) ?? compileItself(source) ?? compileByImport(node);
}

/** A parameter, or else a comment, a string or a name, in which there is none. */
const TOKEN =
  /\$(\d+)|--.*|\/\*[^]*?\*\/|[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(\$(?:[^\d\s$][^\s$]*)?\$)[^]*?\2|[\w\u0080-\uffff][\w$\u0080-\uffff]*/g;

/** The query, as it must be after so many other parameters. */
export function renumbered({ sql, parameters }: CompiledSql, preceding: number): CompiledSql {
  return {
    sql: sql.replace(TOKEN, (token, number?: string) => (number ? `$${Number(number) + preceding}` : token)),
    parameters,
  };
}

/** An expression that describes a query's columns without running it. */
export function describeQuery(sql: string): string {
  const nulls = `select q.* from (select) as one left join (select * from (${sql}\n) as s where false) as q on true`;
  return `(select ${describeNulls('x.*')} from (${nulls}) as x)`;
}

function lengthCheck(shape: Shape): ((value: string) => string) | undefined {
  if (typeof shape === 'string') return undefined;
  if (shape.kind === 'domain') return lengthCheck(shape.base);
  if (shape.kind === 'scalar' && shape.length !== undefined) {
    const { name, length } = shape;
    return (value) => `pg_catalog.${name}(${value}::pg_catalog.${name}, ${length + 4}, false)`;
  }
  if (shape.kind !== 'array') return undefined;
  const check = lengthCheck(shape.of);
  if (!check || (typeof shape.of !== 'string' && shape.of.kind === 'array')) return check;
  return (value) =>
    `(select ${value} from (select pg_catalog.count(${check('e')}) from pg_catalog.unnest(${value}) as e) as c(n) where n >= 0)`;
}

/** A cast would cut long text short; the length function, told that this is no cast, refuses it. */
function converted(field: Field, value: string): string {
  return `${lengthCheck(field.type)?.(value) ?? value}::${columnFor(field).codec.sql}`;
}

/** An array of the query's rows, with its columns matched by name to those that the row type has now. */
export function collectQuery(
  routine: Routine,
  { key: argument, codec, spec }: Parameter,
  sql: string,
  offered: readonly LiveColumn[],
  live: readonly LiveColumn[],
): string {
  const fields = live.map(({ name }) => {
    const field = (spec.type as RowShape).columns.find((own) => own.name === name);
    if (!field) return 'null';
    // CamelCasePlugin will have turned the key back into the SQL name.
    const names = offered.map((column) => column.name);
    const source =
      names.find((each) => each === (field.key ?? name)) ??
      names.find((each) => each === name || camelCase(each) === field.key);
    if (source !== undefined) return converted(field, `q.${identifier(source)}`);
    if (field.nullable) return 'null';
    throw new InputError(routine.name, 'the query does not select it', {
      argument,
      column: field.key ?? name,
    });
  });
  return `array(select row(${fields.join(', ')})::${codec.sql} from (${sql}\n) as q)`;
}

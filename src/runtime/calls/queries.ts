import type { OperationNode, RootOperationNode } from 'kysely';
import { camelCase } from '../casing.js';
import { InputError } from '../errors.js';
import { identifier } from '../quote.js';
import type { Field, RowShape, Shape } from '../shapes.js';
import { columnFor } from '../codecs/index.js';
import { describeNulls, type LiveColumn } from './layouts.js';
import type { Parameter, Routine } from './routine.js';

/** Turns a Kysely query into a table argument on the server. */

export interface CompiledSet {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

export type Compile = (node: OperationNode, precedingParameters: number) => CompiledSet;

/** Kysely is loaded only by a caller who holds one of its queries. */
export async function loadCompiler(): Promise<Compile> {
  const { PostgresQueryCompiler } = await import('kysely');
  return (node, precedingParameters) => {
    class Compiler extends PostgresQueryCompiler {
      protected override getCurrentParameterPlaceholder(): string {
        return `$${precedingParameters + this.numParameters}`;
      }
    }
    return new Compiler().compileQuery(node as RootOperationNode, { queryId: 'pg-routines' });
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

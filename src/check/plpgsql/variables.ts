import type { Relation } from '../../objects/catalog.js';
import { isInput, type RoutineDefinition } from '../../objects/routine/definition.js';
import { dottedName, is, tokenize } from '../../sql/lexer.js';
import { ident } from '../../sql/quote.js';
import { builtin, isBuiltin, typeSql } from '../../sql/types.js';
import type { Prober } from '../probe.js';
import type { Schema } from '../schema.js';
import { meaningOf, Scope, type Variable } from '../scope.js';

/** A routine's parameters, under their names and their numbers. A SQL body sees only the inputs. */
export function parameterScope(
  routine: Pick<RoutineDefinition, 'name' | 'parameters' | 'language'>,
  schema: Schema,
  isCatalogStale = false,
): Scope {
  const scope = new Scope(routine.name[1]);
  const visible = routine.language === 'sql' ? routine.parameters.filter(isInput) : routine.parameters;
  for (const [i, parameter] of visible.entries()) {
    const name = parameter.name || `$${i + 1}`;
    const isTextArgument =
      isInput(parameter) && isBuiltin(schema.baseOf(parameter.type), 'text', 'varchar', 'bpchar', 'name');
    const isUsers = isCatalogStale && parameter.type.name[0] !== 'pg_catalog' && !parameter.type.array;
    const variable = isUsers
      ? { name, type: typeSql(parameter.type), mayHaveFields: true }
      : { ...schema.variable(name, parameter.type), isTextArgument };
    scope.add(scope.add(variable), `$${i + 1}`);
  }
  return scope;
}

const TRIGGER_VARIABLES: Readonly<Record<string, readonly string[]>> = {
  name: ['tg_name', 'tg_relname', 'tg_table_name', 'tg_table_schema'],
  text: ['tg_when', 'tg_level', 'tg_op'],
  oid: ['tg_relid'],
  integer: ['tg_nargs'],
  'text[]': ['tg_argv'],
};

export function outermostScope(
  routine: RoutineDefinition,
  schema: Schema,
  table: Relation | undefined,
): Scope {
  const scope = parameterScope(routine, schema);
  scope.add({ name: 'found', type: 'boolean' });
  scope.add({ name: '$0' });
  if (routine.returns && isBuiltin(routine.returns, 'event_trigger'))
    for (const name of ['tg_event', 'tg_tag']) scope.add({ name, type: 'text' });
  if (!routine.returns || !isBuiltin(routine.returns, 'trigger')) return scope;
  for (const name of ['new', 'old']) scope.add(schema.variable(name, table && { name: table.name }));
  for (const [type, names] of Object.entries(TRIGGER_VARIABLES))
    for (const name of names) scope.add({ name, type });
  return scope;
}

/** The types of the commonest declarations need no question to the server. */
const PLAIN =
  /^(?:integer|int[248]?|bigint|smallint|text|boolean|bool|numeric|date|uuid|jsonb?|timestamptz|refcursor)(?:\[\])?$/i;

/** A declared variable. Its type exists: PostgreSQL has compiled the body. */
export async function declaredVariable(
  name: string,
  type: string,
  scope: Scope,
  prober: Prober,
): Promise<Variable> {
  if (PLAIN.test(type)) return { name, type };
  if (/^record$/i.test(type)) return prober.schema.variable(name, builtin('record'));

  const tokens = tokenize(type);
  const percent = tokens.findIndex((token) => is(token, '%'));
  const parts = tokens[0]?.kind === 'parameter' ? [tokens[0].value] : dottedName(tokens, 0);
  const quoted = parts.map(ident);
  const copied = is(tokens[percent + 1], 'type') ? scope.find(parts) : undefined;
  const meaning = copied && meaningOf(copied.variable, copied.rest[0], new Map());
  if (meaning && meaning.kind !== 'typed') return { name };

  const sample =
    percent < 0
      ? `null::${type}\n`
      : is(tokens[percent + 1], 'rowtype')
        ? `null::${quoted.join('.')}`
        : (meaning?.sql ?? `(null::${quoted.slice(0, -1).join('.')}).${quoted.at(-1) ?? ''}`);
  const resolved = await prober.typeOf(sample);
  const isArrayOfIt = percent >= 0 && tokens.length > percent + 2;
  const variable = prober.schema.variable(
    name,
    resolved && isArrayOfIt ? { ...resolved, array: true } : resolved,
  );
  // The server reports a domain as its base type.
  const written = percent < 0 ? type : isArrayOfIt ? undefined : meaning?.type;
  return written && variable.type ? { ...variable, type: written } : variable;
}

import { spellName } from '../../sql/names.js';
import { isBuiltin } from '../../sql/types.js';
import { equal } from '../../support/collections.js';
import { Code, valueLiteral } from '../../support/literals.js';
import type { CatalogObject } from '../catalog.js';
import {
  call,
  declarableGrants,
  declaring,
  ifAny,
  isRow,
  nullableType,
  rowCall,
  template,
  unless,
  type PullSource,
} from '../shared/dsl-source.js';
import { isInput, isOutput, type Parameter, type RoutineDefinition } from './definition.js';

export const file = ({ kind }: RoutineDefinition): string => `${kind}s`;

/** The overload with the fewest arguments has the plain name. Each other adds the first argument that tells it apart. */
export function qualifiers(routine: RoutineDefinition, overloads: readonly RoutineDefinition[]): string[] {
  const own = routine.parameters.filter(isInput);
  const others = overloads.map(({ parameters }) => parameters.filter(isInput));
  if (others.every((other) => other.length > own.length)) return [];
  const rivals = others.filter((other) => other.length <= own.length);
  const named = own.find(({ name }) => name !== '' && !rivals.flat().some((other) => other.name === name));
  if (named) return ['by', named.name.replace(/^(?:_|p_|in_|by_)(?=.)/, '')];
  const sharing = ({ type }: Parameter, i: number): number =>
    rivals.filter((other) => equal(other[i]?.type, type)).length;
  const shared = own.map(sharing);
  const type = own[shared.indexOf(Math.min(...shared))]?.type;
  return type ? [type.name[1], ...(type.array ? ['array'] : [])] : [];
}

export function obstacle({ definition, isRearranged }: CatalogObject<RoutineDefinition>): string | undefined {
  const { language, verbatim, atomic, body } = definition;
  if (language !== 'sql' && language !== 'plpgsql') return `it is written in ${language}`;
  if (verbatim && !atomic) return 'it has a support function';
  return isRearranged && language === 'plpgsql' && /\$\d/.test(body)
    ? 'it numbers parameters that have outputs among them'
    : undefined;
}

function routineOptions(key: string, routine: RoutineDefinition, source: PullSource): object {
  const { catalog, unchecked } = source;
  const { parameters, returns, returnsSet, kind, definer } = routine;
  const columns = (
    keep: (parameter: Parameter) => boolean,
    write: (parameter: Parameter) => string,
  ): Record<string, Code> =>
    Object.fromEntries(
      parameters.flatMap((parameter, i) =>
        keep(parameter) ? [[parameter.name || `$${i + 1}`, new Code(write(parameter))]] : [],
      ),
    );
  const argument = ({ type, mode, default: value }: Parameter): string => {
    const base =
      type.array && mode === 'in' && isRow(type, catalog)
        ? `${rowCall('t.table', type.name, source)}.nullable()`
        : nullableType(type, source, mode === 'variadic');
    return `${base}${mode === 'variadic' ? '.variadic()' : ''}${value === undefined ? '' : call('.default', template('sql', value))}`;
  };
  const outputs = columns(isOutput, ({ type }) => nullableType(type, source));
  const result = (): string | undefined => {
    if (!returns) return `t.${returnsSet ? 'table' : 'row'}(${valueLiteral(outputs, '  ')})`;
    if (isBuiltin(returns, 'trigger')) return 't.trigger()';
    if (!returnsSet) return isBuiltin(returns, 'void') ? undefined : nullableType(returns, source);
    return !returns.array && isRow(returns, catalog)
      ? rowCall('t.table', returns.name, source)
      : `t.setOf(${nullableType(returns, source)})`;
  };
  const written = kind === 'function' ? result() : undefined;
  return {
    args: ifAny(columns(isInput, argument)),
    out: kind === 'procedure' ? ifAny(outputs) : undefined,
    returns: written && new Code(written),
    volatility: unless(routine.volatility, 'volatile'),
    strict: unless(routine.strict, false),
    parallel: unless(routine.parallel, 'unsafe'),
    leakproof: unless(routine.leakproof, false),
    cost: routine.cost,
    rows: routine.rows,
    security: definer ? 'definer' : undefined,
    settings: ifAny({ ...(definer ? { search_path: null } : {}), ...Object.fromEntries(routine.settings) }),
    grants: declarableGrants(routine, 'routine', catalog, ['execute'])?.map(({ role }) => role),
    check: unchecked.has(key) ? false : undefined,
    body: routine.atomic
      ? template('atomic', routine.atomic.replace(/^BEGIN ATOMIC([^]*)\nEND$/, '$1'))
      : template(routine.language, routine.body),
  };
}

export function declaration(
  { key, definition }: CatalogObject<RoutineDefinition>,
  source: PullSource,
): string {
  return declaring(
    definition.kind === 'function' ? 'fn' : 'procedure',
    spellName(definition.name),
    routineOptions(key, definition, source),
  );
}

import { Code } from '../../support/literals.js';
import { spellName } from '../../sql/names.js';
import { isBuiltin } from '../../sql/types.js';
import { valueLiteral } from '../../support/literals.js';
import type { CatalogObject } from '../catalog.js';
import {
  call,
  declarableGrants,
  declaring,
  ifAny,
  isRow,
  nullableType,
  template,
  unless,
  type PullSource,
} from '../shared/dsl-source.js';
import { isInput, isOutput, type Parameter, type RoutineDefinition } from './definition.js';

export const file = ({ kind }: RoutineDefinition): string => `${kind}s`;

export function qualifiers({ parameters }: RoutineDefinition, isOverloaded: boolean): string[] {
  return isOverloaded
    ? parameters.filter(isInput).map(({ type }) => `${type.name[1]}${type.array ? '_array' : ''}`)
    : [];
}

export function obstacle({ definition, isRearranged }: CatalogObject<RoutineDefinition>): string | undefined {
  const { language, verbatim, body } = definition;
  if (language !== 'sql' && language !== 'plpgsql') return `it is written in ${language}`;
  if (verbatim) return 'its body is BEGIN ATOMIC or RETURN, or it has a support function';
  return isRearranged && language === 'plpgsql' && /\$\d/.test(body)
    ? 'it numbers parameters that have outputs among them'
    : undefined;
}

function routineOptions(key: string, routine: RoutineDefinition, { catalog, unchecked }: PullSource): object {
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
        ? `${call('t.table', spellName(type.name))}.nullable()`
        : nullableType(type, catalog);
    return `${base}${mode === 'variadic' ? '.variadic()' : ''}${value === undefined ? '' : call('.default', template('sql', value))}`;
  };
  const outputs = columns(isOutput, ({ type }) => nullableType(type, catalog));
  const result = (): string | undefined => {
    if (!returns) return `t.${returnsSet ? 'table' : 'row'}(${valueLiteral(outputs, '  ')})`;
    if (isBuiltin(returns, 'trigger')) return 't.trigger()';
    if (!returnsSet) return isBuiltin(returns, 'void') ? undefined : nullableType(returns, catalog);
    return !returns.array && isRow(returns, catalog)
      ? call('t.table', spellName(returns.name))
      : `t.setOf(${nullableType(returns, catalog)})`;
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
    body: template(routine.language, routine.body),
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

import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { Code, valueLiteral } from '../support/literals.js';
import { freshGrants } from '../plan/state.js';
import {
  isInput,
  isOutput,
  isRoutine,
  type Definition,
  type Grant,
  type Parameter,
  type RoutineDefinition,
  type TriggerDefinition,
  type ViewDefinition,
} from '../objects/model.js';
import { showName, spellName, spellPart } from '../sql/names.js';
import { isBuiltin } from '../sql/types.js';
import { equal, groupBy } from '../support/collections.js';
import { call, isRow, nullableType, template } from '../objects/shared/dsl-source.js';

export interface Source {
  readonly catalog: Catalog;
  /** Each view's query as the dump has it. */
  readonly queries: ReadonlyMap<string, string>;
  /** The keys of routines whose bodies do not pass the checks. */
  readonly unchecked: ReadonlySet<string>;
}

/** Why the DSL cannot declare an object, where that is plain beforehand. */
export function obstacleTo({ definition, isRearranged }: CatalogObject): string | undefined {
  if (!isRoutine(definition)) return undefined;
  const { language, verbatim, body } = definition;
  if (language !== 'sql' && language !== 'plpgsql') return `it is written in ${language}`;
  if (verbatim) return 'its body is BEGIN ATOMIC or RETURN, or it has a support function';
  return isRearranged && language === 'plpgsql' && /\$\d/.test(body)
    ? 'it numbers parameters that have outputs among them'
    : undefined;
}

/** Grants that are the default, or that the DSL cannot say, are left to the baseline. */
function declarableGrants(
  definition: Definition,
  catalog: Catalog,
  privileges: readonly string[],
): readonly Grant[] | undefined {
  const { grants = [] } = definition;
  const isPlain = grants.every(
    ({ grantable, column, privilege }) =>
      !grantable && column === undefined && privileges.includes(privilege),
  );
  return isPlain && !equal(grants, freshGrants(definition, catalog)) ? grants : undefined;
}

const unless = <T>(value: T, usual: T): T | undefined => (value === usual ? undefined : value);
const ifAny = <T extends object>(value: T): T | undefined =>
  Object.keys(value).length > 0 ? value : undefined;

function routineOptions(key: string, routine: RoutineDefinition, { catalog, unchecked }: Source): object {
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
    grants: declarableGrants(routine, catalog, ['execute'])?.map(({ role }) => role),
    check: unchecked.has(key) ? false : undefined,
    body: template(routine.language, routine.body),
  };
}

function viewOptions(view: ViewDefinition, { catalog, queries }: Source): object {
  const grants = declarableGrants(view, catalog, ['select', 'insert', 'update', 'delete']);
  const byPrivilege =
    grants &&
    [...groupBy(grants, ({ privilege }) => privilege)].map(
      ([privilege, same]) => [privilege, same.map(({ role }) => role)] as const,
    );
  const query =
    queries.get(showName(view.name))?.replace(/\s+WITH (?:LOCAL |CASCADED )?CHECK OPTION$/i, '') ??
    view.query;
  return {
    securityInvoker: unless(view.securityInvoker, false),
    securityBarrier: unless(view.securityBarrier, false),
    checkOption: view.checkOption,
    grants: byPrivilege && Object.fromEntries(byPrivilege),
    query: template('sql', query),
  };
}

function triggerOptions(trigger: TriggerDefinition): object {
  const { timing, events, forEach, updateOf, when, args, constraint, newTable, oldTable } = trigger;
  // Even empty, this option keeps transition tables from being worked out from the body.
  const referencing =
    (newTable ?? oldTable ?? (timing === 'after' && forEach === 'statement'))
      ? { new: newTable, old: oldTable }
      : undefined;
  return {
    on: spellName(trigger.on),
    timing,
    events,
    updateOf: ifAny(updateOf),
    forEach,
    constraint,
    referencing,
    when: when && template('sql', when),
    function: spellName(trigger.function),
    args: ifAny(args),
  };
}

/** The DSL call that declares an object. */
export function declarationOf({ key, definition }: CatalogObject, source: Source): string {
  const declare = (callee: string, options: object, name = spellName(definition.name)): string =>
    `${call(callee, name).slice(0, -1)}, ${valueLiteral(options, '', !Array.isArray(options))})`;
  switch (definition.kind) {
    case 'enum':
      return declare('enumType', definition.labels);
    case 'rowType':
      return declare(
        'rowType',
        Object.fromEntries(
          definition.columns.map(({ name, type }) => [name, new Code(nullableType(type, source.catalog))]),
        ),
      );
    case 'view':
      return declare('view', viewOptions(definition, source));
    case 'trigger':
      return declare('trigger', triggerOptions(definition), spellPart(definition.name[1]));
    default:
      return declare(
        definition.kind === 'function' ? 'fn' : 'procedure',
        routineOptions(key, definition, source),
      );
  }
}

import { parenthesised } from '../../sql/layout.js';
import { showName } from '../../sql/names.js';
import { dollarQuoted, ident, literal, qualified } from '../../sql/quote.js';
import { setClause } from '../../sql/settings.js';
import { typeKey, typeSql } from '../../sql/types.js';
import type { Privileged } from '../kind.js';
import { isInput, isOutput, type Parameter, type RoutineDefinition } from './definition.js';

function parameterSql({ name, mode, type, default: value }: Parameter): string {
  const words = [
    mode === 'in' ? '' : mode,
    name && ident(name),
    typeSql(type),
    value === undefined ? '' : `default ${value}`,
  ];
  return words.filter(Boolean).join(' ');
}

/** The parameter list and the RETURNS clause. */
function heading(head: string, routine: RoutineDefinition): string[] {
  const { kind, parameters, returns, returnsSet } = routine;
  const outputs = parameters.filter(isOutput);
  if (returnsSet && !returns && outputs.every(({ mode, name }) => mode === 'out' && name !== '')) {
    const columns = outputs.map((output) => parameterSql({ ...output, mode: 'in' }));
    return [
      parenthesised(head, parameters.filter(isInput).map(parameterSql)),
      parenthesised('returns table ', columns),
    ];
  }
  const list = parenthesised(head, parameters.map(parameterSql));
  if (kind === 'procedure' || (!returns && !returnsSet)) return [list];
  const result = returns ?? (outputs.length === 1 ? outputs[0]?.type : undefined);
  return [list, `returns ${returnsSet ? 'setof ' : ''}${result ? typeSql(result) : 'record'}`];
}

function attributes(routine: RoutineDefinition): string {
  const { language, volatility, strict, leakproof, parallel, definer, cost, rows } = routine;
  const words = [
    `language ${ident(language)}`,
    volatility !== 'volatile' && volatility,
    strict && 'strict',
    leakproof && 'leakproof',
    parallel !== 'unsafe' && `parallel ${parallel}`,
    definer && 'security definer',
    cost !== undefined && `cost ${cost}`,
    rows !== undefined && `rows ${rows}`,
  ];
  return words.filter(Boolean).join(' ');
}

/** The body comes last, and as it is. */
export function create(routine: RoutineDefinition, replace = false): string {
  if (routine.verbatim) return routine.verbatim;
  return [
    ...heading(`create ${replace ? 'or replace ' : ''}${routine.kind} ${qualified(routine.name)}`, routine),
    attributes(routine),
    ...routine.settings.map(([name, value]) => setClause(name, value)),
    routine.atomic ?? `as ${dollarQuoted(routine.body)}`,
  ].join('\n');
}

export function signature({ name, parameters }: RoutineDefinition): string {
  const types = parameters.filter(isInput).map(({ type }) => typeSql({ ...type, modifier: undefined }));
  return `${qualified(name)}(${types.join(', ')})`;
}

export const namespace = 'routine';

export function key({ kind, name, parameters }: RoutineDefinition): string {
  const types = parameters.filter(isInput).map(({ type }) => typeKey(type));
  return `${kind} ${showName(name)}(${types.join(', ')})`;
}

export const reference = (routine: RoutineDefinition): string => `${routine.kind} ${signature(routine)}`;

export const privileged = (routine: RoutineDefinition): Privileged => ({
  class: 'routine',
  name: signature(routine),
  target: reference(routine),
});

export const alter = (_: RoutineDefinition, source: RoutineDefinition): string[] => [create(source, true)];

export const fetch = (routine: RoutineDefinition): string =>
  `pg_get_functiondef(${literal(signature(routine))}::regprocedure)`;

export const attach = (): string[] => [];

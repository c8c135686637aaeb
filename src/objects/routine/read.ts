import { escapeLineEnds } from '../../sql/line-ends.js';
import type { Name } from '../../sql/names.js';
import { sortBy } from '../../support/collections.js';
import { withLf } from '../../support/files.js';
import type { CatalogReader, ReadObject } from '../catalog.js';
import {
  commentJoin,
  grantsOf,
  inExtension,
  PUBLIC_EXECUTE,
  toGrants,
  USER_SCHEMA,
  type RawGrants,
  type TypeOf,
} from '../shared/catalog-sql.js';
import {
  arrangeParameters,
  isInput,
  isOutput,
  type Parameter,
  type RoutineDefinition,
} from './definition.js';

interface RawRoutine {
  readonly oid: number;
  readonly name: Name;
  readonly owner: string;
  readonly kind: 'f' | 'p';
  readonly types: readonly string[];
  readonly names: readonly string[] | null;
  readonly modes: readonly (keyof typeof MODES)[] | null;
  readonly defaults: readonly (string | null)[] | null;
  readonly returns: number;
  readonly set: boolean;
  readonly language: string;
  readonly body: string;
  readonly volatility: keyof typeof VOLATILITIES;
  readonly strict: boolean;
  readonly parallel: keyof typeof PARALLELISM;
  readonly leakproof: boolean;
  readonly definer: boolean;
  readonly cost: number;
  readonly rows: number;
  readonly settings: readonly string[] | null;
  readonly verbatim: string | null;
  readonly atomic: string | null;
  readonly comment: string | null;
  readonly grants: RawGrants;
}

const MODES = { i: 'in', o: 'out', b: 'inout', v: 'variadic', t: 'out' } as const;
const VOLATILITIES = { i: 'immutable', s: 'stable', v: 'volatile' } as const;
const PARALLELISM = { s: 'safe', r: 'restricted', u: 'unsafe' } as const;

const TYPES = 'coalesce(p.proallargtypes, p.proargtypes::oid[])';

const QUERY = `
  select p.oid::int8, array[n.nspname, p.proname] as name, pg_get_userbyid(p.proowner) as owner, p.prokind as kind,
    ${TYPES} as types, p.proargnames as names, p.proargmodes as modes,
    case when p.pronargdefaults > 0 then array(
      select pg_get_function_arg_default(p.oid, i) from generate_series(1, cardinality(${TYPES})) as i) end as defaults,
    p.prorettype::int8 as returns, p.proretset as set, l.lanname as language, p.prosrc as body, p.provolatile as volatility,
    p.proisstrict as strict, p.proparallel as parallel, p.proleakproof as leakproof, p.prosecdef as definer,
    p.procost as cost, p.prorows as rows, p.proconfig as settings,
    case when p.prosqlbody is not null or p.probin is not null or p.prosupport <> 0 then pg_get_functiondef(p.oid) end as verbatim,
    case when p.prosupport = 0 then pg_get_function_sqlbody(p.oid) end as atomic, d.description as comment, ${grantsOf('p.proacl', 'p.proowner')} as grants
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace join pg_language l on l.oid = p.prolang ${commentJoin('pg_proc', 'p.oid')}
  where p.oid >= 16384 and p.prokind in ('f', 'p') and ${USER_SCHEMA}
    and p.oid not in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype = 'i')
    and not ${inExtension('pg_proc', 'p.oid')}`;

function setting(entry: string): [string, string] {
  const split = entry.indexOf('=');
  return [entry.slice(0, split).toLowerCase(), entry.slice(split + 1)];
}

function toRoutine(raw: RawRoutine, typeOf: TypeOf): ReadObject<RoutineDefinition> {
  const written = raw.types.map((oid, i): Parameter => ({
    name: raw.names?.[i] ?? '',
    mode: MODES[raw.modes?.[i] ?? 'i'],
    type: typeOf(Number(oid)),
    default: raw.defaults?.[i] ? escapeLineEnds(raw.defaults[i]) : undefined,
  }));
  const isFunction = raw.kind === 'f';
  // Where a function's outputs stand among its inputs makes no difference to a caller.
  const parameters =
    (isFunction ? arrangeParameters(written.filter(isInput), written.filter(isOutput)) : undefined) ??
    written;
  const definition: RoutineDefinition = {
    kind: isFunction ? 'function' : 'procedure',
    name: raw.name,
    parameters,
    returns: isFunction && !written.some(isOutput) ? typeOf(raw.returns) : undefined,
    returnsSet: raw.set,
    language: raw.language,
    // A migration file means the same with either line end, however it reached the database.
    body: withLf(raw.body),
    volatility: VOLATILITIES[raw.volatility],
    strict: raw.strict,
    parallel: PARALLELISM[raw.parallel],
    leakproof: raw.leakproof,
    definer: raw.definer,
    cost: raw.cost === 100 ? undefined : raw.cost,
    rows: raw.rows === (raw.set ? 1000 : 0) ? undefined : raw.rows,
    settings: sortBy(raw.settings?.map(setting) ?? [], ([name]) => name),
    atomic: raw.atomic ? escapeLineEnds(raw.atomic) : undefined,
    verbatim: raw.verbatim ? escapeLineEnds(raw.verbatim).trimEnd() : undefined,
    comment: raw.comment ?? undefined,
    grants: toGrants(raw.grants ?? PUBLIC_EXECUTE),
  };
  return {
    id: `p${raw.oid}`,
    owner: raw.owner,
    definition,
    isRearranged: parameters.some((parameter, i) => parameter !== written[i]),
  };
}

export async function read(reader: CatalogReader): Promise<ReadObject<RoutineDefinition>[]> {
  return (await reader.json<RawRoutine>(QUERY)).map((raw) => toRoutine(raw, reader.typeOf));
}

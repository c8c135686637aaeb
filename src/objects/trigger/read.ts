import { Buffer } from 'node:buffer';
import type { TriggerEvent } from '../../sql/events.js';
import { is, tokenize } from '../../sql/lexer.js';
import { escapeLineEnds } from '../../sql/line-ends.js';
import type { Name } from '../../sql/names.js';
import type { CatalogReader, ReadObject } from '../catalog.js';
import { commentJoin, inExtension, USER_SCHEMA } from '../shared/catalog-sql.js';
import type { TriggerDefinition } from './definition.js';

interface RawTrigger {
  readonly oid: number;
  readonly name: string;
  readonly on: Name;
  readonly type: number;
  readonly updateOf: readonly string[];
  readonly function: Name;
  readonly args: string;
  readonly constraint: TriggerDefinition['constraint'] | null;
  readonly newTable: string | null;
  readonly oldTable: string | null;
  readonly enabled: keyof typeof STATES;
  readonly sql: string | null;
  readonly comment: string | null;
}

const STATES = { O: undefined, D: 'disable', R: 'enable replica', A: 'enable always' } as const;
const EVENT_BITS: readonly (readonly [TriggerEvent, number])[] = [
  ['insert', 4],
  ['update', 16],
  ['delete', 8],
  ['truncate', 32],
];

const QUERY = `
  select t.oid::int8, t.tgname as name, array[n.nspname, c.relname] as "on", t.tgtype as type,
    array(select attname from pg_attribute where attrelid = c.oid and attnum = any (t.tgattr) order by attname) as "updateOf",
    array[s.nspname, p.proname] as function, encode(t.tgargs, 'hex') as args,
    case when t.tginitdeferred then 'initially deferred' when t.tgdeferrable then 'initially immediate'
      when t.tgconstraint <> 0 then 'not deferrable' end as "constraint",
    t.tgnewtable as "newTable", t.tgoldtable as "oldTable", t.tgenabled as enabled,
    case when t.tgqual is not null then pg_get_triggerdef(t.oid) end as sql, d.description as comment
  from pg_trigger t join pg_class c on c.oid = t.tgrelid join pg_namespace n on n.oid = c.relnamespace
    join pg_proc p on p.oid = t.tgfoid join pg_namespace s on s.oid = p.pronamespace ${commentJoin('pg_trigger', 't.oid')}
  where not t.tgisinternal and t.tgparentid = 0 and ${USER_SCHEMA} and not ${inExtension('pg_class', 'c.oid')}`;

/** The condition refers to two relations, so only the whole statement can be deparsed. */
function conditionIn(sql: string): string {
  const tokens = tokenize(sql);
  const open = tokens[tokens.findIndex((token) => is(token, 'when')) + 1];
  const close =
    tokens[tokens.findLastIndex((token, i) => is(token, 'execute') && is(tokens[i + 1], 'function')) - 1];
  return sql.slice(open?.end, close?.start);
}

function toTrigger(raw: RawTrigger): TriggerDefinition {
  return {
    kind: 'trigger',
    name: [raw.on[0], raw.name],
    on: raw.on,
    timing: raw.type & 64 ? 'instead of' : raw.type & 2 ? 'before' : 'after',
    events: EVENT_BITS.filter(([, bit]) => raw.type & bit).map(([event]) => event),
    updateOf: raw.updateOf,
    forEach: raw.type & 1 ? 'row' : 'statement',
    when: raw.sql === null ? undefined : conditionIn(escapeLineEnds(raw.sql)),
    function: raw.function,
    args: Buffer.from(raw.args, 'hex').toString().split('\0').slice(0, -1),
    constraint: raw.constraint ?? undefined,
    newTable: raw.newTable ?? undefined,
    oldTable: raw.oldTable ?? undefined,
    state: STATES[raw.enabled],
    comment: raw.comment ?? undefined,
  };
}

export async function read(reader: CatalogReader): Promise<ReadObject<TriggerDefinition>[]> {
  return (await reader.json<RawTrigger>(QUERY)).map((raw) => ({
    id: `g${raw.oid}`,
    owner: '',
    definition: toTrigger(raw),
  }));
}

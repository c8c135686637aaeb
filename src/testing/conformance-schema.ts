import { procedure, setFunction, valueFunction, type Shape } from '../runtime/index.js';

/** What the conformance checks run against, with wrappers as `generate` would write them. */

const SCHEMA = 'routines_conformance';

const COLUMNS = [
  'int4',
  'int8',
  'float8',
  'numeric',
  'bool',
  'text',
  'bytea',
  'jsonb',
  'date',
  'timestamptz',
  'interval',
  'uuid',
] as const;

export const SETUP: readonly string[] = [
  `drop schema if exists ${SCHEMA} cascade`,
  `create schema ${SCHEMA}`,
  `grant usage on schema ${SCHEMA} to public`,
  `create type ${SCHEMA}.sample as (${COLUMNS.map((type) => `a_${type} ${type}`).join(', ')}, list text[])`,
  `create table ${SCHEMA}.stored (n int4 primary key)`,
  `create function ${SCHEMA}.echo(rows ${SCHEMA}.sample[]) returns setof ${SCHEMA}.sample language sql as 'select * from unnest(rows)'`,
  `create function ${SCHEMA}.same(value text) returns text language sql as 'select value'`,
  `create function ${SCHEMA}.fail() returns void language plpgsql as $$ begin raise 'no' using errcode = 'RT001', detail = 'why', hint = 'how'; end $$`,
  `create function ${SCHEMA}.put(rows ${SCHEMA}.sample[]) returns void language sql as 'insert into ${SCHEMA}.stored select a_int4 from unnest(rows)'`,
  `create function ${SCHEMA}.take() returns setof int4 language sql as 'delete from ${SCHEMA}.stored returning n'`,
  `create function ${SCHEMA}.setting() returns text language sql as $$ select coalesce(current_setting('app.checked', true), '') $$`,
  `create function ${SCHEMA}.nap(seconds int4) returns void language sql as 'select pg_sleep(seconds)'`,
  `create procedure ${SCHEMA}.halve(n int4, out half int4, out is_odd bool) language sql as 'select n / 2, n % 2 = 1'`,
  `create procedure ${SCHEMA}.next_day(day date, out later date) language sql as 'select day + 1'`,
  `create procedure ${SCHEMA}.next_day_for_good(day date, out later date) language plpgsql as 'begin commit; later := day + 1; end'`,
];

export type Sample = Readonly<Record<string, unknown>>;

const sample: Shape = {
  kind: 'row',
  name: [SCHEMA, 'sample'],
  columns: [
    ...COLUMNS.map((type) => ({ name: `a_${type}`, type, nullable: type !== 'int4' })),
    { name: 'list', type: { kind: 'array', of: 'text', nullable: true }, nullable: true },
  ],
};

const rows = [{ name: 'rows', type: sample, table: true }];
const days = { args: [{ name: 'day', type: 'date' }], out: [{ name: 'later', type: 'date' }] } as const;

export const echo = setFunction<{ rows: Sample[] }, Sample>({
  name: [SCHEMA, 'echo'],
  args: rows,
  returns: { type: sample },
});
export const same = valueFunction<{ value: string | null }, string | null>({
  name: [SCHEMA, 'same'],
  args: [{ name: 'value', type: 'text', nullable: true }],
  returns: { type: 'text', nullable: true },
});
export const fail = valueFunction<object, undefined, 'refused'>({
  name: [SCHEMA, 'fail'],
  errors: { refused: 'RT001' },
});
export const put = valueFunction<{ rows: Sample[] }, undefined>({ name: [SCHEMA, 'put'], args: rows });
export const take = setFunction<object, number>({ name: [SCHEMA, 'take'], returns: { type: 'int4' } });
export const setting = valueFunction<object, string>({
  name: [SCHEMA, 'setting'],
  returns: { type: 'text' },
});
export const nap = valueFunction<{ seconds: number }, undefined>({
  name: [SCHEMA, 'nap'],
  args: [{ name: 'seconds', type: 'int4' }],
});
export const halve = procedure<{ n: number }, object>({
  name: [SCHEMA, 'halve'],
  args: [{ name: 'n', type: 'int4' }],
  out: [
    { name: 'half', type: 'int4' },
    { name: 'is_odd', type: 'bool' },
  ],
});
export const nextDay = procedure<{ day: string }, object>({ name: [SCHEMA, 'next_day'], ...days });
export const nextDayForGood = procedure<{ day: string }, object>({
  name: [SCHEMA, 'next_day_for_good'],
  ...days,
  commits: true,
});

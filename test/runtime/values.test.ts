import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { Kysely, sql } from 'kysely';
import pg from 'pg';
import { RoutinesDialect } from 'pg-routines/kysely';
import { onCleanup } from '../support/cleanup.js';
import { failureOf, poolOn } from '../support/database.js';
import { DRIVERS, EVERY_DB, preparePGlite } from '../support/drivers.js';
import { node, Project, type Deployed } from '../support/project.js';

const TYPES = {
  text: 't.text()',
  bool: 't.bool()',
  int2: 't.int2()',
  int4: 't.int4()',
  int8: 't.int8()',
  float4: 't.float4()',
  float8: 't.float8()',
  numeric: 't.numeric()',
  money: 't.numeric(5, 2)',
  short: 't.varchar(3)',
  padded: 't.char(3)',
  uuid: 't.uuid()',
  bytes: 't.bytea()',
  date: 't.date()',
  time: 't.time()',
  timestamp: 't.timestamp()',
  timestamptz: 't.timestamptz()',
  interval: 't.interval()',
  json: 't.json()',
  jsonb: 't.jsonb()',
  texts: 't.text().nullable().array()',
  matrix: 't.int4().array().array()',
  colours: 't.named(colour).array()',
  counts: `t.named('positive').array()`,
  code: `t.named('code')`,
  range: `t.named('int4range')`,
  inet: `t.named('inet')`,
  boxes: `t.named('box').array()`,
  nested: 't.row(outer)',
  stored: `t.row('stored')`,
};

let deployed: Deployed;

beforeAll(async () => {
  const routines = Object.entries(TYPES).map(
    ([name, type]) => `
    export const ${name}Cell = rowType('${name}_cell', { v: ${type} });
    export const ${name}Twice = fn('${name}_twice', { args: { v: ${type} }, returns: t.table({ a: ${type}, b: ${type} }), body: sql«select v, v» });
    export const ${name}One = fn('${name}_one', { args: { v: ${type} }, returns: ${type}, body: sql«select v» });
    export const ${name}Set = fn('${name}_set', { args: { rows: t.table(${name}Cell) }, returns: t.table(${name}Cell), body: sql«select * from unnest(rows)» });
    export const ${name}Out = procedure('${name}_out', { args: { v: ${type} }, out: { v: ${type} }, body: plpgsql«begin end» });`,
  );
  deployed = await Project.of(
    `export const colour = enumType('colour', ['red', 'sky blue', 'NULL', '']);
    export const inner = rowType('inner', { text: t.text().nullable(), bytes: t.bytea().nullable(), n: t.int8().nullable(), day: t.date().nullable() });
    export const outer = rowType('outer', { one: t.row(inner).nullable(), many: t.row(inner).nullable().array() });
    export const bounded = fn('bounded', { returns: t.int4().array(), body: sql«select '[0:1]={1,2}'::int4[]» });
    export const precise = fn('precise', { returns: t.timestamptz(), body: sql«select timestamptz '2024-03-10 12:00:00.123456Z'» });
    export const printed = fn('printed', { args: { at: t.timestamptz() }, returns: t.text(), body: sql«select to_char(at at time zone 'UTC', 'SS.US')» });
    export const kindOf = fn('kind_of', { args: { v: t.jsonb() }, returns: t.text(), body: sql«select jsonb_typeof(v)» });
    ${routines.join('')}`,
    `create domain positive as int4 check (value > 0); create domain code as varchar(2);
    create table stored (id int4 not null, gone int4, tags text[], at timestamptz); alter table stored drop column gone`,
  ).deploy();
  await preparePGlite(deployed);
});

const AWKWARD = ' a,"b"\\(c) ';
const inner = (fields = {}) => ({ text: null, bytes: null, n: null, day: null, ...fields });

/** The type, a value, and what comes back if that is not the same. */
const SAMPLES: [keyof typeof TYPES, unknown, unknown?][] = [
  ['text', AWKWARD],
  ['text', ''],
  ['text', 'NULL'],
  ['text', 'é😀\n\t{}'],
  ['bool', true],
  ['bool', false],
  ['int2', -32768],
  ['int4', 2147483647],
  ['int8', 9007199254740993n],
  ['int8', -(2n ** 63n)],
  ['float4', 0.1],
  ['float8', 0.1 + 0.2],
  ['float8', -0],
  ['float8', NaN],
  ['float8', -Infinity],
  ['float8', 5e-324],
  ['numeric', '0.12345678901234567891'],
  ['numeric', 'NaN'],
  ['numeric', '-Infinity'],
  ['numeric', '100000.000'],
  ['numeric', '1e3', '1000'],
  ['money', '1.005', '1.01'],
  ['short', '😀😀😀'],
  ['padded', 'abc'],
  ['padded', 'a  '],
  ['uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['bytes', new Uint8Array([0, 255, 0x5c])],
  ['bytes', new Uint8Array()],
  ['date', '2024-03-10'],
  ['date', '-000043-03-15'],
  ['date', 'infinity'],
  ['time', '24:00:00'],
  ['time', '01:02:03.000004'],
  ['timestamp', '2024-03-31T02:30:00'],
  ['timestamp', '2024-03-31 02:30:00.5', '2024-03-31T02:30:00.5'],
  ['timestamptz', new Date('1969-12-31T23:59:59.999Z')],
  ['timestamptz', new Date(8.64e15)],
  ['timestamptz', new Date(-8.64e15)],
  ['interval', 'P1Y2M3DT4H5M6.5S'],
  ['interval', 'P-1M1DT-0.25S'],
  ['interval', 'PT0S'],
  ['jsonb', []],
  ['jsonb', [1, 2]],
  ['jsonb', '7.5'],
  ['jsonb', null],
  ['json', { a: [null, { b: AWKWARD }] }],
  ['json', null],
  ['texts', [null, '', 'NULL', AWKWARD]],
  ['texts', []],
  [
    'matrix',
    [
      [1, 2],
      [3, 4],
    ],
  ],
  ['colours', ['sky blue', 'NULL', '']],
  ['counts', [1, 2]],
  ['code', 'ab'],
  ['range', '[1,5)'],
  ['inet', '10.0.0.1'],
  ['boxes', ['(1,1),(0,0)', '(3,3),(2,2)']],
  [
    'nested',
    {
      one: inner({ text: AWKWARD }),
      many: [
        inner({
          text: AWKWARD,
          n: 9007199254740993n,
          bytes: new Uint8Array([0, 255, 0x5c]),
          day: '2024-03-10',
        }),
      ],
    },
  ],
  ['nested', { one: null, many: [null, inner(), inner({ text: '' }), inner({ text: 'NULL' })] }],
  ['nested', { many: [{}] }, { one: null, many: [inner()] }],
  ['stored', { id: 1, tags: ['a', null], at: new Date(0) }],
];

const REFUSED: [keyof typeof TYPES, unknown, RegExp][] = [
  ['text', 'a\0b', /NUL character/],
  ['text', 'a\ud800', /lone surrogate/],
  ['text', 1, /expected a string, got a number/],
  ['text', null, /null is not allowed/],
  ['int4', 1.5, /whole number/],
  ['int2', 40000, /whole number/],
  ['int8', 1, /expected a bigint/],
  ['int8', 2n ** 63n, /64 bits/],
  ['numeric', '1,5', /decimal number/],
  ['money', '1000', /does not fit/],
  ['short', 'abcd', /longer than 3/],
  ['padded', 'abcd', /longer than 3/],
  ['code', 'abc', /longer than 2/],
  ['uuid', 'x', /UUID/],
  ['date', '2023-02-29', /no such day/],
  ['date', new Date(0), /got a Date/],
  ['timestamp', '2024-03-10T00:00:00Z', /without a time zone/],
  ['timestamptz', new Date(NaN), /invalid/],
  ['jsonb', { a: '\0' }, /NUL/],
  ['json', 1n, /bigint/],
  ['matrix', [[1], [2, 3]], /same length/],
  ['colours', ['green'], /expected a label/],
  ['nested', { many: [{ n: 1 }] }, /many\[0\]\.n/],
];

const rowsOf = (length: number, v: unknown) => Array.from({ length }, () => ({ v }));

async function expectRoundTrips(db) {
  const { api } = deployed;
  for (const [type, v, ...changed] of SAMPLES) {
    const expected = changed.length > 0 ? changed[0] : v;
    const [small, large] = [
      await api[`${type}Set`](db, { rows: rowsOf(1, v) }),
      await api[`${type}Set`](db, { rows: rowsOf(70, v) }),
    ];
    expect(await api[`${type}Twice`](db, { v })).toEqual([{ a: expected, b: expected }]);
    const got = {
      type,
      one: await api[`${type}One`](db, { v }),
      out: await api[`${type}Out`](db, { v }),
      small,
      large,
    };
    expect(got).toEqual({
      type,
      one: expected,
      out: { v: expected },
      small: rowsOf(1, expected),
      large: rowsOf(70, expected),
    });
  }
}

describe.each(EVERY_DB)('on %s', (_, open) => {
  let db;
  beforeEach(async () => void (db = await open(deployed)));

  test('every value comes back as it went, alone, through a procedure, and in small and large sets', () =>
    expectRoundTrips(db));

  test('a bad value gets the same error on either route, naming argument, row and column', async () => {
    for (const [type, v, message] of REFUSED) {
      const [, sample] = SAMPLES.find(([name]) => name === type)!;
      const send = (padding: number) =>
        failureOf(
          deployed.api[`${type}Set`](db, { rows: [{ v: sample }, { v }, ...rowsOf(padding, sample)] }),
        );
      const [small, large] = [await send(0), await send(100)];
      expect(small).toMatchObject({
        name: 'InputError',
        routine: `public.${type}_set`,
        argument: 'rows',
        row: 2,
        column: expect.stringMatching(/^v/),
      });
      expect(small.message).toMatch(message);
      expect(large.message).toBe(small.message);
    }
  });

  test('an array with other bounds starts at its first element', async () => {
    expect(await deployed.api.bounded(db)).toEqual([1, 2]);
  });

  test('JSON is encoded once', async () => {
    const kinds = [];
    for (const v of [[], '7.5', 7.5, null]) kinds.push(await deployed.api.kindOf(db, { v }));
    expect(kinds).toEqual(['array', 'string', 'number', 'null']);
  });

  test('a Date from the database goes back with its microseconds, until it is changed', async () => {
    const { precise, printed } = deployed.api;
    const at = await precise(db);
    expect(await printed(db, { at })).toBe('00.123456');
    at.setMilliseconds(500);
    expect(await printed(db, { at })).toBe('00.500000');
  });
});

test.each(['a pg Pool', 'Kysely'])("the server's output settings have no effect on %s", async (driver) => {
  const settings = [
    'DateStyle=SQL,DMY',
    'TimeZone=Asia/Kathmandu',
    'IntervalStyle=sql_standard',
    'bytea_output=escape',
    'extra_float_digits=-10',
    'search_path=nowhere',
  ];
  const url = `${deployed.url}?options=${encodeURIComponent(settings.map((setting) => `-c ${setting}`).join(' '))}`;
  expect((await poolOn(url).query('show DateStyle')).rows).toEqual([{ DateStyle: 'SQL, DMY' }]);
  await expectRoundTrips(await DRIVERS[driver]({ ...deployed, url }));
});

test.each(['a pg Pool', 'Kysely'])("pg's global type parsers have no effect on %s", async (driver) => {
  for (const oid of Object.values(pg.types.builtins)) {
    const parser = pg.types.getTypeParser(oid);
    pg.types.setTypeParser(oid, () => 'spoilt');
    onCleanup(() => pg.types.setTypeParser(oid, parser));
  }
  await expectRoundTrips(await DRIVERS[driver](deployed));
});

test("the process's time zone shifts nothing, even where compiling code is forbidden", async () => {
  const { project, url } = deployed;
  project.write({
    'zone.js': `import pg from 'pg'; import { setFunction } from 'pg-routines/runtime';
      const cell = (type) => ({ kind: 'row', name: ['public', type + '_cell'], columns: [{ name: 'v', type }] });
      const pool = new pg.Pool({ connectionString: '${url}' });
      for (const [type, v] of [['date', '2024-03-10'], ['timestamp', '2024-03-31T02:30:00']]) {
        const echo = setFunction({ name: ['public', type + '_set'], args: [{ name: 'rows', type: cell(type), table: true }], returns: { type: cell(type) } });
        console.log((await echo(pool, { rows: Array(99).fill({ v }) }))[0].v);
      }
      await pool.end();`,
  });
  const { out } = await node(['--disallow-code-generation-from-strings', 'zone.js'], project.cwd, {
    TZ: 'Europe/Berlin',
  });
  expect(out).toBe('2024-03-10\n2024-03-31T02:30:00\n');
});

test('the types and casing options change what wrappers take and give', async () => {
  const source = `
    export const event = rowType('event', { event_id: t.int8(), happened_at: t.timestamptz() });
    export const echo = fn('echo', { args: { some_events: t.table(event) }, returns: t.table(event), body: sql«select * from unnest(some_events)» });
    export const huge = fn('huge', { returns: t.int8(), body: sql«select 9007199254740993» });`;
  const strings = await Project.of(source, undefined, {
    casing: 'camel',
    types: { int8: 'string', timestamptz: 'string' },
  }).deploy();
  expect(
    await strings.api.echo(strings.pool, {
      someEvents: [{ eventId: '9007199254740993', happenedAt: '2024-03-10T12:00:00.123456+01:00' }],
    }),
  ).toEqual([{ eventId: '9007199254740993', happenedAt: '2024-03-10T11:00:00.123456Z' }]);

  const numbers = await Project.of(source, undefined, { types: { int8: 'number' } }).deploy();
  expect(
    await numbers.api.echo(numbers.pool, { some_events: [{ event_id: 7, happened_at: new Date(0) }] }),
  ).toEqual([{ event_id: 7, happened_at: new Date(0) }]);
  await expect(numbers.api.huge(numbers.pool)).rejects.toThrow('would lose digits');
});

test('a timestamp can be a Date, which is read and written as UTC whatever the time zone', async () => {
  const types = { timestamp: 'Date' } as const;
  const { api, url } = await Project.of(
    `export const row = rowType('row', { at: t.timestamp() });
    export const shown = fn('shown', { args: { rows: t.table(row) }, returns: t.table({ at: t.timestamp(), text: t.text() }), body: sql«select at, at::text from unnest(rows)» });`,
    undefined,
    { types },
  ).deploy();
  const pool = poolOn(url, { options: '-c timezone=Asia/Tokyo' });
  const expected = { at: new Date('2024-03-10T02:30:00.5Z'), text: '2024-03-10 02:30:00.5' };
  for (const length of [1, 65])
    expect((await api.shown(pool, { rows: Array(length).fill(expected) }))[0]).toEqual(expected);
  const db = new Kysely({ dialect: new RoutinesDialect({ pool, types }) });
  expect(
    (await sql`select ${expected.at}::timestamp as at, ${expected.at}::timestamp::text as text`.execute(db))
      .rows,
  ).toEqual([expected]);
});

import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { setFunction } from 'pg-routines/runtime';
import { createDatabase } from '../support/database.js';
import { DRIVERS, kyselyOn } from '../support/drivers.js';

const text = fc
  .string({
    unit: fc.oneof(
      fc.constantFrom(...'"\\,(){} \n\'', 'NULL'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
    maxLength: 6,
  })
  .filter((s) => !s.includes('\0'));
const digits = (minLength: number) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength, maxLength: 25 });
const instant = fc.date({
  min: new Date('-004000-01-01'),
  max: new Date('+200000-01-01'),
  noInvalidDate: true,
});
const withoutZeros = (iso: string) => iso.replace(/\.?0*Z$/, '');
const nonZero = fc.integer({ min: -11, max: 11 }).filter(Boolean);

const SCALARS = {
  bool: fc.boolean(),
  int2: fc.integer({ min: -32768, max: 32767 }),
  int4: fc.integer(),
  int8: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  float4: fc.integer({ min: -99999, max: 99999 }).map((n) => n / 100),
  float8: fc.double(),
  numeric: fc
    .tuple(fc.bigInt().filter(Boolean), digits(0))
    .map(([whole, fraction]) => `${whole}${fraction && `.${fraction}`}`),
  text,
  uuid: fc.uuid(),
  bytea: fc.uint8Array(),
  jsonb: fc.oneof(
    fc.constant(null),
    text,
    fc.integer(),
    fc.array(fc.record({ k: text }, { noNullPrototype: true })),
  ),
  date: instant.map((date) => date.toISOString().split('T')[0]),
  time: instant.map((date) => withoutZeros(date.toISOString().split('T')[1])),
  timestamp: instant.map((date) => withoutZeros(date.toISOString())),
  timestamptz: instant,
  interval: fc
    .tuple(nonZero, nonZero, nonZero)
    .map(([months, days, hours]) => `P${months}M${days}DT${hours}H`),
};

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...Object.keys(SCALARS), 'enum', 'range'),
    fc.record({ array: tie('tree'), dimensions: fc.constantFrom(1, 2) }),
    fc.record({ domain: tie('tree') }),
    fc.record({ row: fc.array(tie('tree'), { minLength: 1, maxLength: 3 }) }),
  ),
}));

let types = 0;

/** The SQL name, the runtime's shape and the values of a type. Statements that create it are added to `ddl`. */
function build(node, ddl: string[]) {
  const name = `type_${++types}`;
  const named = (statement: string, shape: object, values) => (
    ddl.push(statement),
    { sql: name, shape: { ...shape, name: ['public', name] }, values }
  );
  if (node === 'enum')
    return named(
      `create type ${name} as enum ('a b', '"', 'NULL')`,
      { kind: 'enum', labels: ['a b', '"', 'NULL'] },
      fc.constantFrom('a b', '"', 'NULL'),
    );
  if (node === 'range')
    return {
      sql: 'int4range',
      shape: { kind: 'opaque', name: ['pg_catalog', 'int4range'] },
      values: fc.nat(99).map((n) => `[${n},100)`),
    };
  if (typeof node === 'string') return { sql: node, shape: node, values: SCALARS[node] };
  if (node.row) {
    const columns = node.row.map((each) => build(each, ddl));
    const isNullable = (i: number) => i !== 1;
    return named(
      `create type ${name} as (${columns.map(({ sql }, i) => `c${i} ${sql}`).join()})`,
      {
        kind: 'row',
        columns: columns.map(({ shape }, i) => ({ name: `c${i}`, type: shape, nullable: isNullable(i) })),
      },
      fc.record(
        Object.fromEntries(
          columns.map(({ values }, i) => [`c${i}`, isNullable(i) ? fc.option(values) : values]),
        ),
        { noNullPrototype: true },
      ),
    );
  }
  // An array of arrays needs a domain between them.
  const inner = build(node.domain ?? (node.array.array ? { domain: node.array } : node.array), ddl);
  if (node.domain)
    return named(
      `create domain ${name} as ${inner.sql}`,
      { kind: 'domain', base: inner.shape },
      inner.values,
    );
  const shape = { kind: 'array', of: inner.shape, nullable: true };
  const list = (minLength: number) => fc.array(fc.option(inner.values), { minLength, maxLength: 2 });
  return node.dimensions === 1
    ? { sql: `${inner.sql}[]`, shape, values: list(0) }
    : {
        sql: `${inner.sql}[]`,
        shape: { kind: 'array', of: shape },
        values: fc.array(list(2), { maxLength: 2 }),
      };
}

test('random values of random nested types come back as they went, by name, in binary and as text', async () => {
  const { pool, url } = await createDatabase();
  const kysely = kyselyOn(url);
  const textOnly = DRIVERS['an adapter']({ url });
  const property = fc.asyncProperty(
    fc.array(tree, { minLength: 2, maxLength: 4 }),
    fc.nat(),
    async (row, seed) => {
      const ddl: string[] = [];
      const { sql, shape, values } = build({ row }, ddl);
      await pool.query(
        `${ddl.join(';')}; create function echo(rows ${sql}[]) returns setof ${sql} language sql as 'select * from unnest(rows)'`,
      );
      const echo = setFunction({
        name: ['public', 'echo'],
        args: [{ name: 'rows', type: shape, table: true }],
        returns: { type: shape },
      });
      const rows = fc.sample(values, { seed, numRuns: 70 });
      for (const db of [pool, kysely, textOnly]) {
        for (const sent of [rows, rows.slice(0, 1), rows.slice(1, 9)])
          expect(await echo(db, { rows: sent })).toEqual(sent);
      }
    },
  );
  await fc.assert(property, {
    seed: 20240310,
    numRuns: Number(process.env.PROPERTY_RUNS ?? 120),
    endOnFailure: true,
  });
});

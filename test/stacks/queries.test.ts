import { beforeAll, describe, expect, test } from '@jest/globals';
import { Decimal } from 'decimal.js';
import { sql as kyselySql } from 'kysely';
import postgres4 from 'postgres';
import postgres3 from 'postgres-3';
import { collect, failureOf, poolOn } from '../support/database.js';
import { kyselyOn } from '../support/drivers.js';
import { Project, type Deployed } from '../support/project.js';
import { postgresOn, prismaOn } from './connect.js';
import * as drizzle0 from './drizzle-0.js';
import * as drizzle1 from './drizzle-1/index.js';
import { Prisma } from './node_modules/.prisma-client/bundle.mjs';
import { installed, link } from './tools.js';

let deployed: Deployed;
let api;

const AT = new Date('2024-03-10T02:30:00.5Z');

beforeAll(async () => {
  deployed = await Project.of(
    `export const line = rowType('line', { sale_id: t.int4(), amount: t.numeric(), at: t.timestamp().nullable() }, { unique: ['sale_id', 'amount'] });
    export const echo = fn('echo', { args: { lines: t.table(line) }, returns: t.table(line), body: sql«select * from unnest(lines)» });
    export const total = procedure('total', { args: { label: t.text(), lines: t.table(line) }, out: { said: t.text() }, body: sql«select label || sum(amount) from unnest(lines)» });
    export const taxed = fn('taxed', { args: { amount: t.numeric(), rate: t.numeric() }, returns: t.numeric(), body: sql«select round(amount * (1 + rate), 2)» });`,
    `create table sale (id int4 primary key, amount numeric not null, at timestamp(3) not null);
    insert into sale values (1, 10, '2024-03-10 02:30:00.5'), (2, 20.5, '2024-03-10 02:30:00.5')`,
    { types: { timestamp: 'Date' } },
  ).deploy();
  api = deployed.api;
});

const SECOND = { sale_id: 2, amount: '20.5', at: AT };

describe.each([
  ['0.45 on pg', drizzle0, () => drizzle0.onPg({ client: poolOn(deployed.url) })],
  [
    '0.45 on postgres.js',
    drizzle0,
    () => drizzle0.onPostgres({ client: postgresOn(postgres3, deployed.url) }),
  ],
  ['1.0 on pg', drizzle1, () => drizzle1.onPg({ client: poolOn(deployed.url) })],
  [
    '1.0 on postgres.js',
    drizzle1,
    () => drizzle1.onPostgres({ client: postgresOn(postgres4, deployed.url) }),
  ],
])('Drizzle %s', (_, { pgTable, integer, numeric, timestamp, gt, sql }, open) => {
  const sale = pgTable('sale', { id: integer(), amount: numeric(), at: timestamp() });
  const later = (db) =>
    db
      .select({ at: sale.at, amount: sale.amount, sale_id: sale.id })
      .from(sale)
      .where(sql`${gt(sale.id, 1)} and '$1' <> ${'x'} and ${gt(sale.at, new Date(0))}`);

  test('a query is a table argument, by the keys of its selection, and its rows stay on the server', async () => {
    const db = open();
    const lines = Object.assign(later(db), { execute: () => Promise.reject(new Error('it was run')) });
    expect(await api.echo(db, { lines })).toEqual([SECOND]);
    expect(await collect(api.echo.stream(db, { lines }))).toEqual([SECOND]);
    expect(
      await db.transaction((tx) => api.total(tx, { label: '$1 ', lines: later(tx).union(later(tx)) })),
    ).toEqual({ said: '$1 20.5' });
  });

  test('.expr() and .from() work inside its sql, with its columns and queries as arguments', async () => {
    const db = open();
    const twice = api.taxed.expr({
      amount: api.taxed.expr({ amount: sale.amount, rate: '0.1' }),
      rate: sql`0.5`,
    });
    expect(
      await db
        .select({ gross: sql`${twice}` })
        .from(sale)
        .orderBy(sale.id),
    ).toEqual([{ gross: '16.50' }, { gross: '33.83' }]);
    for (const lines of [[SECOND], later(db), api.echo.from({ lines: later(db) })])
      expect(await db.select({ id: sql`e.sale_id` }).from(sql`${api.echo.from({ lines }).as('e')}`)).toEqual([
        { id: 2 },
      ]);
    expect(await api.echo(db, { lines: api.echo.from({ lines: later(db) }) })).toEqual([SECOND]);
  });

  test('what cannot work is refused, and never sent as a parameter', async () => {
    const [db, kysely] = [open(), kyselyOn(deployed.url)];
    const refusals = [
      () => api.echo(db, { lines: sql`table sale` }),
      () => api.echo(db, { lines: db.select({ group: { id: sale.id } }).from(sale) }),
      () => api.echo(db, { lines: later(db).limit(sql.placeholder('n')) }),
      () => db.execute(sql`select ${api.taxed.expr({ amount: kyselySql.ref('amount'), rate: '0' })}`),
      () => kysely.selectNoFrom(api.taxed.expr({ amount: sale.amount, rate: '0' }).as('x')).execute(),
      () => deployed.pool.query('select $1::text', [api.taxed.expr({ amount: '1', rate: '0' })]),
      () => prismaOn(deployed.url).$queryRaw`select ${api.taxed.expr({ amount: '1', rate: '0' })}`,
    ];
    for (const refused of refusals)
      expect(await failureOf((async () => await refused())())).toMatchObject({ code: 'unsupported' });
  });
});

test("Prisma's rows and Decimals fit as they are", async () => {
  const prisma = prismaOn(deployed.url);
  const [, { id, amount, at }] = await prisma.sale.findMany({ orderBy: { id: 'asc' } });
  const many = Array.from({ length: 100 }, (_, i) => ({
    sale_id: -i,
    amount: new Decimal('1e-30').times(i),
  }));
  expect(await api.echo(prisma, { lines: [{ sale_id: id, amount, at }] })).toEqual([SECOND]);
  expect((await api.echo(prisma, { lines: many }))[15].amount).toBe(`0.${'0'.repeat(28)}15`);
  expect(
    await api.taxed(prisma.$extends({}), { amount: new Prisma.Decimal('1e21'), rate: new Decimal(0) }),
  ).toBe(`1${'0'.repeat(21)}.00`);
  expect(await failureOf(api.echo(prisma, { lines: [SECOND, { sale_id: id, amount }] }))).toMatchObject({
    code: 'duplicate-key',
  });
});

describe.each([
  ['3', postgres3],
  ['4', postgres4],
])('postgres.js %s', (_, postgres) => {
  test("none of the application's transforms or parsers sees a value", async () => {
    const spoil = () => 'spoilt';
    const sql = postgresOn(
      postgres,
      deployed.url,
      {},
      { fetch_types: false, transform: { column: { from: spoil }, value: { from: spoil } } },
    );
    expect(await api.echo(sql, { lines: [SECOND] })).toEqual([SECOND]);
  });

  test.each([
    ['a pool of one', async () => postgresOn(postgres, deployed.url, { max: 1 })],
    ['a reserved connection', () => postgresOn(postgres, deployed.url).reserve()],
  ])('on %s, a transaction that was begun by a statement is joined, and stays open', async (_, open) => {
    const sql = await open();
    await sql`begin`;
    expect(await collect(api.echo.stream(sql, { lines: [SECOND] }))).toEqual([SECOND]);
    await sql`savepoint still_open`;
    await sql`rollback`;
  });
});

test.each(['.', 'drizzle-1'])(
  'every client type-checks with no cast, and misuse does not (%s)',
  async (workspace) => {
    const project = Project.of(
      deployed.project.read('routines/main.ts').replace(/^import.*?;/, ''),
      deployed.project.read('migrations/0001_tables.sql'),
      { types: { timestamp: 'Date' } },
    );
    await project.generate();
    link(project, ['drizzle-orm'], workspace);
    link(project, ['postgres', 'postgres-3', '@neondatabase/serverless', 'decimal.js', 'bun-types']);
    project.write({
      'service.ts': `/// <reference types="bun-types" />
      import { neon, type Pool } from '@neondatabase/serverless'; import type { SQL } from 'bun'; import { Decimal } from 'decimal.js';
      import { eq, sql } from 'drizzle-orm'; import { integer, numeric, pgTable, timestamp } from 'drizzle-orm/pg-core';
      import type { NodePgDatabase } from 'drizzle-orm/node-postgres'; import type { PgliteDatabase } from 'drizzle-orm/pglite';
      import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'; import type { MySql2Database } from 'drizzle-orm/mysql2';
      import type p4 from 'postgres'; import type p3 from 'postgres-3'; import { adapt } from 'pg-routines/runtime';
      import type { PrismaClient } from '${installed('.prisma-client/client.js')}';
      import { echo, taxed } from './generated/index.js';
      declare const db: NodePgDatabase, prisma: PrismaClient, mysql: MySql2Database, three: p3.Sql, four: p4.Sql, bun: SQL;
      declare const others: [PgliteDatabase, PostgresJsDatabase, Pool];
      const args = { amount: new Decimal(1), rate: '0' };
      for (const each of [db, prisma, prisma.$extends({}), three, four, bun, ...others]) await taxed(each, args);
      await db.transaction((tx) => taxed(tx, args));
      await prisma.$transaction((tx) => taxed(tx, args));
      await three.begin((tx) => taxed(tx, args));
      await four.begin((tx) => taxed(tx, args));
      await bun.begin((tx) => taxed(tx, args));
      await echo(prisma, { lines: (await prisma.sale.findMany()).map((sale) => ({ ...sale, sale_id: sale.id })) });
      const http = neon('');
      await taxed(adapt({ query: (text, values) => http.query(text, values, { arrayMode: true }) }), args);
      adapt({ query: (text, values) => four.unsafe(text, values).values(), cancel: (query) => query.cancel() });
      const sale = pgTable('sale', { id: integer().notNull(), amount: numeric().notNull(), at: timestamp() });
      await echo(db, { lines: db.select({ sale_id: sale.id, amount: sale.amount, at: sale.at }).from(sale).where(eq(sale.id, 1)) });
      db.select({ gross: sql<string>\`\${taxed.expr({ amount: sale.amount, rate: sql<string>\`0\` })}\` }).from(sale);
      // @ts-expect-error
      await echo(db, { lines: db.select().from(sale) });
      // @ts-expect-error
      taxed.expr({ amount: sale.id, rate: '0' });
      // @ts-expect-error
      db.select({ gross: taxed.expr(args) });
      // @ts-expect-error
      db.select().from(echo.from({ lines: [] }));
      // @ts-expect-error
      eq(sale.amount, taxed.expr(args));
      // @ts-expect-error
      await taxed(http, args);
      // @ts-expect-error
      await taxed(mysql, args);`,
    });
    expect(
      await project.typeErrors(['service.ts'], {
        module: 'preserve',
        exactOptionalPropertyTypes: false,
        noUnusedLocals: false,
      }),
    ).toBe('');
  },
);

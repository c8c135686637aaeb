import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeEach, describe, expect, test } from '@jest/globals';
import { Kysely, sql } from 'kysely';
import { RoutinesDialect } from 'pg-routines/kysely';
import { createTestDatabase } from 'pg-routines/testing';
import { amountBilled, billCustomers, priceBills, prorate, type Database } from '../generated/index.js';
import { onCleanup } from './support/cleanup.js';
import { SERVER } from './support/database.js';
import { REPOSITORY, temporaryFolder } from './support/project.js';

let db: Kysely<Database>;

beforeEach(async () => {
  const database = await createTestDatabase({ cwd: REPOSITORY, url: SERVER });
  onCleanup(database.close);
  db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool: database.db }) });
  await sql`
    insert into billing.customer select n, 'customer ' || n, n * 1000, 1 + n % 2 from generate_series(1, 200) n;
    insert into billing.usage select id, date '2024-03-01' + n, 1.5 from billing.customer, generate_series(0, 9) n`.execute(
    db,
  );
});

const bills = () =>
  db.selectFrom('billing.bill').select(['customer_id', 'amount']).orderBy('customer_id').execute();
const runs = () => db.selectFrom('billing.run').select(['bills', 'total']).orderBy('id').execute();
const everyone = (bill_to: string) =>
  Array.from({ length: 200 }, (_, i) => ({ customer_id: i + 1, bill_to }));

describe('a table in, a table out', () => {
  const requests = [
    { customer_id: 1, bill_to: '2024-03-02' },
    { customer_id: 2, bill_to: '2024-03-31', note: 'all of it' },
  ];

  test('prices a set of requests', async () => {
    expect(await priceBills(db, { requests, discount: '0.1' })).toEqual(
      expect.arrayContaining([
        { customer_id: 1, amount: '2.70' },
        { customer_id: 2, amount: '13.50' },
      ]),
    );
  });

  test('the result joins like any table', async () => {
    const named = await db
      .selectFrom(priceBills.from({ requests }).as('b'))
      .innerJoin('billing.customer as c', 'c.id', 'b.customer_id')
      .select(['c.name', 'b.amount'])
      .orderBy('c.id')
      .execute();
    expect(named).toEqual([
      { name: 'customer 1', amount: '3.00' },
      { name: 'customer 2', amount: '15.00' },
    ]);
  });
});

describe('one billing engine', () => {
  test('bills one customer', async () => {
    expect(await billCustomers(db, { requests: [{ customer_id: 7, bill_to: '2024-03-04' }] })).toEqual({
      billed: 1,
    });
    expect(await bills()).toEqual([{ customer_id: 7, amount: '6.00' }]);
  });

  test('bills everyone who is due, from a query', async () => {
    const due = db
      .selectFrom('billing.customer')
      .select(['id as customer_id', sql<string>`date '2024-03-31'`.as('bill_to')])
      .where('billing_day', '=', 2);
    expect(await billCustomers(db, { requests: due })).toEqual({ billed: 100 });
  });

  test('bills a list streamed from a file', async () => {
    const file = join(temporaryFolder(), 'requests.csv');
    writeFileSync(
      file,
      everyone('2024-03-01')
        .map((request) => Object.values(request).join())
        .join('\n'),
    );
    async function* requests() {
      for await (const line of createInterface(createReadStream(file))) {
        const [id, bill_to] = line.split(',');
        yield { customer_id: Number(id), bill_to };
      }
    }
    expect(await billCustomers.batched(db, { requests: requests() }, { size: 150 })).toEqual([
      { billed: 150 },
      { billed: 50 },
    ]);
  });

  test('two runs at once neither mix nor bill twice, and leave nothing behind', async () => {
    const [odd, all] = [everyone('2024-03-31').filter((_, i) => i % 2 === 0), everyone('2024-03-31')];
    const [first, second] = await Promise.all([
      billCustomers(db, { requests: odd }),
      billCustomers(db, { requests: all }),
    ]);
    expect(first.billed + second.billed).toBe(200);
    const left =
      await sql`select from pg_class where relpersistence = 't' union all select from pg_cursors where name <> ''`.execute(
        db,
      );
    expect(left.rows).toEqual([]);
  });
});

describe('a function for each row', () => {
  test.each([
    ['2000', '2012-10-01', '2012-10-07', '64.52', '451.64'],
    ['10000', '2012-07-01', '2012-07-31', '322.58', '10000'],
  ])('prorates %s from %s to %s', async (monthly, first_day, last_day, daily_rate, amount) => {
    expect(await prorate(db, { monthly, first_day, last_day })).toEqual([{ daily_rate, amount }]);
  });

  test('runs for each row of a table', async () => {
    const rows = await db
      .selectFrom('billing.customer as c')
      .innerJoinLateral(
        (eb) =>
          prorate
            .from({ monthly: eb.ref('c.monthly_fee'), first_day: '2012-10-01', last_day: '2012-10-07' })
            .as('p'),
        (on) => on.onTrue(),
      )
      .select(['c.id', 'p.amount'])
      .where('c.id', '<=', 2)
      .orderBy('c.id')
      .execute();
    expect(rows).toEqual([
      { id: 1, amount: '225.82' },
      { id: 2, amount: '451.64' },
    ]);
  });
});

test('a writable view spreads a row over the wide table and a narrow one', async () => {
  const lolly = await db
    .insertInto('flavored')
    .values({ sku: 'L1', name: 'Lolly', price: '2', flavor: 'lime' })
    .returningAll()
    .executeTakeFirstOrThrow();
  expect(lolly).toMatchObject({
    id: 1,
    gross_price: '2.40',
    lead_days: 7,
    sweetness: 3,
    tags: [],
    created_at: expect.any(Date),
  });
  await db.updateTable('flavored').set({ flavor: 'lemon', in_stock: 5 }).execute();
  expect(await db.selectFrom('flavored_things').selectAll().execute()).toEqual([
    { thing_id: 1, flavor: 'lemon', sweetness: 3 },
  ]);
  expect(await db.selectFrom('shaped').selectAll().execute()).toEqual([]);
  expect((await db.deleteFrom('flavored').executeTakeFirstOrThrow()).numDeletedRows).toBe(1n);
  expect(await db.selectFrom('things').selectAll().execute()).toEqual([]);
});

test('a trigger hands all the inserted rows to a procedure, once a statement', async () => {
  await billCustomers(db, { requests: [{ customer_id: 1, bill_to: '2024-03-01' }] });
  await billCustomers(db, { requests: [] });
  await billCustomers(db, { requests: everyone('2024-03-02') });
  expect(await runs()).toEqual([
    { bills: 1, total: '1.50' },
    { bills: 200, total: '598.50' },
  ]);
});

test('each tenant sees its own bills, and a caller who is no tenant sees none', async () => {
  await sql`insert into billing.bill (customer_id, bill_to, amount) values (1, '2024-03-01', 10), (2, '2024-03-01', 20);
    grant usage on schema billing to shop_app; grant select on billing.bill to shop_app`.execute(db);
  const as = (settings) => amountBilled(db, {}, { role: 'shop_app', settings });
  const amounts = [as({ 'app.customer': '1' }), as({ 'app.customer': '2' }), as({}), amountBilled(db)];
  expect(await Promise.all(amounts)).toEqual(['10.00', '20.00', '0', '30.00']);
});

/** A small billing service. `npm start` migrates an embedded database and then runs this on it. */

import { PGlite } from '@electric-sql/pglite';
import { billCustomers, priceBills, prorate, type BillRequest } from '../generated/index.js';

const db = await PGlite.create('.routines/example');

await db.exec(`
  truncate billing.customer, billing.run restart identity cascade;
  insert into billing.customer (id, name) values (1, 'Bakery'), (2, 'Garage'), (3, 'Florist');
  insert into billing.usage
  select id, date '2024-03-01' + n, id * 1.25 from billing.customer, generate_series(0, 30) n`);

const requests: BillRequest[] = [
  { customer_id: 1, bill_to: '2024-03-31' },
  { customer_id: 2, bill_to: '2024-03-15', note: 'closes mid-month' },
  { customer_id: 3, bill_to: '2024-03-31' },
];

console.log('Prices with a tenth off:');
console.table(await priceBills(db, { requests, discount: '0.1' }));

const { billed } = await billCustomers(db, { requests });
console.log(`Issued ${billed} bills:`);
console.table(
  (await db.query('select customer_id, bill_to::text, amount, note from billing.bill order by 1')).rows,
);

console.log('2,000 a month, for 1 to 7 October 2012:');
console.table(await prorate(db, { monthly: '2000', first_day: '2012-10-01', last_day: '2012-10-07' }));

await db.close();

import { atomic, fn, policy, sql, t } from 'pg-routines';

/** The customer on whose behalf a call is made, from its `app.customer` setting. */
export const currentCustomer = fn('billing.current_customer', {
  returns: t.int4().nullable(),
  volatility: 'stable',
  body: atomic`return nullif(current_setting('app.customer', true), '')::integer`,
});

/** Any role but the table's owner sees only the current customer's bills. */
export const ownBills = policy('own_bills', {
  on: 'billing.bill',
  for: 'select',
  using: sql`customer_id = ${currentCustomer}()`,
});

/** What the bills that the caller can see add up to. */
export const amountBilled = fn('billing.amount_billed', {
  returns: t.numeric(),
  volatility: 'stable',
  body: sql`select coalesce(sum(amount), 0) from billing.bill`,
});

import { fn, plpgsql, procedure, rowType, sql, t } from 'pg-routines';

/** A customer, and the last day to bill them for. */
export const billRequest = rowType(
  'billing.bill_request',
  { customer_id: t.int4(), bill_to: t.date(), note: t.text().nullable() },
  { primaryKey: ['customer_id'] },
);

/** Prices each customer's unbilled usage up to the requested day. */
export const priceBills = fn('billing.price_bills', {
  args: {
    requests: t.table(billRequest),
    /** A fraction, such as 0.1 for a tenth off. */
    discount: t.numeric().default('0'),
  },
  returns: t.table({ customer_id: t.int4(), amount: t.numeric() }),
  volatility: 'stable',
  body: sql`
    select r.customer_id, round(sum(u.cost) * (1 - discount), 2) as amount
    from unnest(requests) r
    join billing.usage u on u.customer_id = r.customer_id and u.day <= r.bill_to
    where not exists (select from billing.bill b where b.customer_id = u.customer_id and b.bill_to >= u.day)
    group by r.customer_id`,
});

/** Issues a bill to each of the customers who has unbilled usage. */
export const billCustomers = procedure('billing.bill_customers', {
  args: { requests: t.table(billRequest) },
  out: { billed: t.int4() },
  body: plpgsql`
    begin
      -- Two runs take turns over the customers that they share, so no usage is billed twice.
      perform from billing.customer c
      where c.id in (select r.customer_id from unnest(requests) r)
      order by c.id for no key update;

      insert into billing.bill (customer_id, bill_to, amount, note)
      select p.customer_id, r.bill_to, p.amount, r.note
      from ${priceBills}(requests) p
      join unnest(requests) r using (customer_id);
      get diagnostics billed = row_count;
    end`,
});

import { plpgsql, procedure, sql, t, tableOf, trigger } from 'pg-routines';

/** Adds a set of new bills to the log of billing runs. */
export const logRun = procedure('billing.log_run', {
  args: { issued: t.table('billing.bill') },
  body: sql`
    insert into billing.run (bills, total)
    select count(*), sum(b.amount) from unnest(issued) b having count(*) > 0`,
});

/** Logs each statement that issues bills, whether one or a million. */
export const logBills = trigger('log_bills', {
  on: 'billing.bill',
  timing: 'after',
  events: ['insert'],
  forEach: 'statement',
  body: plpgsql`
    declare
      issued billing.bill[] := ${tableOf('billing.bill', 'inserted')};
    begin
      call ${logRun}(issued);
      return null;
    end`,
});

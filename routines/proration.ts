import { fn, sql, t } from 'pg-routines';

/**
 * The part of a monthly amount that falls on some days of one month.
 * The daily rate is rounded to cents, but a whole month costs the full amount.
 */
export const prorate = fn('billing.prorate', {
  args: { monthly: t.numeric(), first_day: t.date(), last_day: t.date() },
  returns: t.table({ daily_rate: t.numeric(), amount: t.numeric() }),
  volatility: 'immutable',
  body: sql`
    select rate, case when days = days_in_month then monthly else rate * days end
    from (
      select
        last_day - first_day + 1 as days,
        extract(day from date_trunc('month', first_day::timestamp) + interval '1 month - 1 day') as days_in_month
    ) period,
    round(monthly / days_in_month, 2) as rate`,
});

-- routines:format 2
-- routines:generated after=3
-- routines:own function billing.amount_billed() now=a70aff07 with=comment
-- routines:own function billing.current_customer() now=17aa79f4 with=comment
-- routines:own policy own_bills on billing.bill now=2f8ec3ca with=comment
-- routines:breaking policy own_bills on billing.bill: row security is turned on for billing.bill, so rows that services use may be hidden or refused

create function billing.amount_billed()
returns numeric
language sql stable
as $$select coalesce(sum(amount), 0) from billing.bill$$;
comment on function billing.amount_billed() is 'What the bills that the caller can see add up to.';

create function billing.current_customer()
returns integer
language sql stable
return nullif(current_setting('app.customer', true), '')::integer;
comment on function billing.current_customer() is 'The customer on whose behalf a call is made, from its `app.customer` setting.';

create policy own_bills on billing.bill
for select to public
using (customer_id = billing.current_customer());
do $$ begin if not (select relrowsecurity from pg_class where oid = 'billing.bill'::regclass) then
  alter table billing.bill enable row level security;
end if; end $$;
comment on policy own_bills on billing.bill is 'Any role but the table''s owner sees only the current customer''s bills.';

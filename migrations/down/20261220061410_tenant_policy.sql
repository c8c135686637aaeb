-- routines:format 1

drop policy own_bills on billing.bill;

drop function billing.current_customer();
drop function billing.amount_billed();
